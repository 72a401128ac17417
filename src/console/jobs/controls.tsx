import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Job } from '../../contract/job.js';
import { api, patiently } from '../api.js';
import { Notice } from '../parts/notice.js';
import { useAction } from '../use-action.js';
import { BudgetDialog } from './budget-dialog.js';
import { ApproveDialog, CancelDialog, DeleteDialog } from './confirmations.js';
import { UndoDialog } from './undo-dialog.js';

const DIALOGS = {
  Approve: ApproveDialog,
  Undo: UndoDialog,
  'Change budget': BudgetDialog,
  'Cancel job': CancelDialog,
  'Delete job': DeleteDialog,
};

type Question = keyof typeof DIALOGS;
type Control = Question | 'Pause' | 'Resume';

const LEADING: readonly Control[] = ['Approve', 'Resume'];

function listControls({
  state,
  stopping,
  resumable,
  finishedAt,
  undoableUntil,
  counts,
}: Job): Control[] {
  const isLive = finishedAt === null || resumable;
  const allowed: Record<Control, boolean> = {
    Approve: state === 'awaitingApproval',
    Pause: state === 'running' && !stopping,
    Resume: state === 'paused' || resumable,
    Undo:
      undoableUntil !== null &&
      Date.parse(undoableUntil) > Date.now() &&
      (counts.written !== 0 || state !== 'succeeded'),
    'Change budget': isLive,
    'Cancel job': isLive,
    'Delete job': finishedAt !== null,
  };
  return (Object.keys(allowed) as Control[]).filter((control) => allowed[control]);
}

export function Controls({ job, onChange }: { job: Job; onChange: () => void }) {
  const [question, setQuestion] = useState<Question>();
  const { busy, failure, run } = useAction();
  const group = useRef<HTMLDivElement>(null);

  // A button that goes away with its state must not send the keyboard back to the top of the page.
  const hadFocus =
    group.current?.contains(document.activeElement) === true || question !== undefined;
  useLayoutEffect(() => {
    if (hadFocus && document.activeElement === document.body)
      group.current?.focus({ preventScroll: true });
  });

  function press(control: Control) {
    if (control === 'Pause') run(() => api().pause(job.id, patiently()).finally(onChange));
    else if (control === 'Resume') run(() => api().resume(job.id, patiently()).finally(onChange));
    else setQuestion(control);
  }
  function close() {
    setQuestion(undefined);
    onChange();
  }

  const Dialog = question && DIALOGS[question];
  return (
    <div ref={group} class="buttons" role="group" aria-label="Controls" tabIndex={-1}>
      {listControls(job).map((control) => (
        <button
          key={control}
          class={LEADING.includes(control) ? 'primary' : undefined}
          aria-disabled={busy && !(control in DIALOGS)}
          onClick={() => press(control)}
        >
          {control}
        </button>
      ))}
      {failure && (
        <Notice key="failure" tone="bad">
          {failure}
        </Notice>
      )}
      {Dialog && <Dialog key="dialog" job={job} onClose={close} />}
    </div>
  );
}
