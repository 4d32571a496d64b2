import type { Name } from '../../../dns/name.js';
import type { Refusal } from '../../../errors/refusal.js';
import type { Change } from '../../../services/ddns/change.js';
import type { ExpireReport } from '../../../services/ddns/expire.js';
import type { HostView } from '../../../services/ddns/view.js';
import type { PagingPresenter } from '../../modes/presenter.js';
import type { Visit } from '../../server/http-request.js';
import { changePage } from './change-page.js';
import { refusalPage } from './error-page.js';
import { expirePage } from './expire-page.js';
import { homePage, isHome } from './home-page.js';
import { renderPage } from './layout.js';
import { listPage } from './list-page.js';
import { viewPage } from './view-page.js';

/** The outcomes of the five modes, and the home page, as HTML. */
export class PagePresenter implements PagingPresenter {
  static readonly isHome = isHome;

  constructor(private readonly visit: Visit) {}

  home(): string {
    return renderPage(this.visit, homePage(this.visit));
  }

  change(change: Change, mode: 'update' | 'delete'): string {
    return renderPage(this.visit, changePage(this.visit, change, mode));
  }

  view(view: HostView): string {
    return renderPage(this.visit, viewPage(this.visit, view));
  }

  async listPage(zone: Name): Promise<string> {
    return renderPage(this.visit, await listPage(this.visit, zone));
  }

  expire(report: ExpireReport): string {
    return renderPage(this.visit, expirePage(this.visit, report));
  }

  refusal(refusal: Refusal): string {
    return renderPage(this.visit, refusalPage(this.visit, refusal));
  }
}
