import type { ComponentChildren } from 'preact';

interface Props {
  label: string;
  headings: readonly string[];
  children: ComponentChildren;
}

/** A table that scrolls sideways when it must, by keyboard too. */
export function Table({ label, headings, children }: Props) {
  return (
    <div class="scroller" role="group" aria-label={label} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {headings.map((heading) => (
              <th scope="col">{heading}</th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}
