import type { Container } from '../store/store.js';
import type { Channel, ChannelOptions } from './channel.js';
import { Budgets } from './pacing/budgets.js';
import { Dispatcher } from './pacing/dispatcher.js';
import { PacedChannel } from './pacing/paced-channel.js';
import type { Session } from './session.js';

export interface Pacing {
  open(session: Session, options: ChannelOptions): Channel;
}

/** One per process. `cap` is the RU/s that all jobs in all processes may use together. */
export function createPacing(options: { state: Container; cap: number | undefined }): Pacing {
  const dispatcher = new Dispatcher();
  const budgets = new Budgets(options.state, options.cap, () => dispatcher.run());
  return {
    open(session, channel) {
      const account = budgets.open(channel.budget, session.dialect.metered);
      return new PacedChannel(session, channel, account, dispatcher);
    },
  };
}
