import { isWithin, parseName, ROOT, type Name } from '../../../../dns/name.js';
import { withoutDevicePart } from '../../../../model/device-records.js';
import { assertMayEdit } from '../../../../model/policy.js';
import { outOfZone } from '../../../../model/problem.js';
import { rrsetOf, type RRset } from '../../../../model/rrsets.js';
import { packRRsets, unpackRRsets } from '../../../../model/zone-content.js';
import type { Edit } from '../../../../services/records/planner/edits.js';
import { parseTypedType } from '../../../../services/records/user-input.js';
import { hiddenFields } from '../../../../views/forms.js';
import type { Content } from '../../../../views/markup.js';
import { invalid, notFound } from '../failure.js';
import type { Call } from '../route.js';
import { chosenZone } from './zone-frame.js';

/** The RRset that a link names, and that the account may change. */
export class ChosenRRset {
  private constructor(
    private readonly call: Call,
    readonly zone: Name,
    readonly name: Name,
    readonly type: number,
  ) {}

  static async of(call: Call): Promise<ChosenRRset> {
    const { query, principal } = call;
    const zone = await chosenZone(call);
    const name = parseName(query.get('name') ?? '', ROOT);
    const type = parseTypedType(query.get('type') ?? '');
    if (!isWithin(name, zone)) throw notFound(outOfZone(zone));
    assertMayEdit(principal, zone, [{ name, type }]);
    return new ChosenRRset(call, zone, name, type);
  }

  /** What it holds now, without what is a device's. */
  async current(): Promise<RRset | undefined> {
    const { records, stamps } = this.call.gateway;
    const existing = await records.readName(this.zone, this.name, this.type);
    return rrsetOf(withoutDevicePart(existing, stamps), this.type);
  }

  /** What it held when the form that was sent was shown. */
  seen(): RRset | undefined {
    const { form } = this.call;
    if (!form.isChecked('seen')) throw invalid('The form is incomplete. Open the page again.');
    const packed = Buffer.from(form.text('seen'), 'base64url').toString('latin1');
    return rrsetOf(unpackRRsets(packed), this.type);
  }

  /** The hidden field for `seen`. It is never empty, so that a missing field is no missing RRset. */
  seenField(rrset: RRset | undefined): Content {
    const packed = Buffer.from(packRRsets(rrset ? [rrset] : []), 'latin1');
    return hiddenFields({ seen: packed.toString('base64url') || '=' });
  }

  /** The edit that lets the others through only if nobody has changed the RRset meanwhile. */
  unchanged(): Edit {
    return { action: 'expect', name: this.name, type: this.type, rrset: this.seen() };
  }
}
