import { currentKey } from './key.js';

/**
 * Azure asks for the key before it serves the page, and a reload no longer has it in its address.
 * A service worker adds it. The browser stores the worker's address, key and all, so the worker
 * is registered only while the page is open.
 */
export function allowReloads(): void {
  if (!('serviceWorker' in navigator)) return;
  let registration: ServiceWorkerRegistration | undefined;

  function register() {
    const code = currentKey();
    if (!code) return;
    const script = `${location.pathname}?${new URLSearchParams({ part: 'worker', code })}`;
    navigator.serviceWorker.register(script, { scope: location.pathname }).then(
      (made) => (registration = made),
      // Some private windows refuse workers. All else works without one.
      () => undefined,
    );
  }

  register();
  // Another tab may have taken the worker with it as it closed.
  addEventListener('focus', register);
  addEventListener('pageshow', register);
  addEventListener('pagehide', () => void registration?.unregister());
}
