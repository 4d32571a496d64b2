import type { Name } from '../../../dns/name.js';
import type { GatewayError } from '../../../errors/gateway-error.js';
import type { HostChange } from '../../../services/ddns/change.js';
import type { ExpireReport } from '../../../services/ddns/expire.js';
import type { HostView } from '../../../services/ddns/view.js';
import type { PagingPresenter } from '../../modes/presenter.js';
import type { HttpRequest } from '../../server/http-request.js';
import { changePage } from './change-page.js';
import { errorPage } from './error-page.js';
import { expirePage } from './expire-page.js';
import { homePage, isHome } from './home-page.js';
import { renderPage } from './layout.js';
import { listPage } from './list-page.js';
import { viewPage } from './view-page.js';

/** The outcomes of the five modes, and the home page, as HTML. */
export class PagePresenter implements PagingPresenter {
  static readonly isHome = isHome;

  constructor(private readonly http: HttpRequest) {}

  home(): string {
    return renderPage(this.http, homePage(this.http));
  }

  change(change: HostChange, mode: 'update' | 'delete'): string {
    return renderPage(this.http, changePage(this.http, change, mode));
  }

  view(view: HostView): string {
    return renderPage(this.http, viewPage(this.http, view));
  }

  async listPage(zone: Name): Promise<string> {
    return renderPage(this.http, await listPage(this.http, zone));
  }

  expire(report: ExpireReport): string {
    return renderPage(this.http, expirePage(this.http, report));
  }

  error(failure: GatewayError): string {
    return renderPage(this.http, errorPage(this.http, failure));
  }
}
