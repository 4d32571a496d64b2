import { startNamed } from '../../support/named.js';
import { undoModelSuite } from './undo-model.js';

undoModelSuite(startNamed);
