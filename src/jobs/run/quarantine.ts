import { randomUUID } from 'node:crypto';

interface Waiter {
  readonly suspect: string | undefined;
  readonly admit: () => void;
}

/**
 * Lets a job that is suspected of killing its process work with no other job beside it. A death
 * then tells which job it was, and costs the others nothing but the wait.
 */
export class Quarantine {
  /** Tells this process's attempts from those of one that has died. */
  readonly processId = randomUUID();
  #waiting: Waiter[] = [];
  #working = 0;
  /** The job that has the process to itself, while any work is going on. */
  #suspect: string | undefined;

  /** Runs `work` in its turn: beside other unsuspected work, or only beside that of `suspect`. */
  async run<T>(suspect: string | undefined, work: () => Promise<T>): Promise<T> {
    await new Promise<void>((admit) => {
      this.#waiting.push({ suspect, admit });
      this.#admit();
    });
    try {
      return await work();
    } finally {
      this.#working--;
      this.#admit();
    }
  }

  #admit(): void {
    if (this.#working === 0) this.#suspect = this.#waiting[0]?.suspect;
    let isFirst = true;
    this.#waiting = this.#waiting.filter(({ suspect, admit }) => {
      // A suspect's lanes share a turn. Other work keeps its place, or a suspect would never get one.
      if (suspect !== this.#suspect || (suspect === undefined && !isFirst)) {
        isFirst = false;
        return true;
      }
      this.#working++;
      admit();
      return false;
    });
  }
}
