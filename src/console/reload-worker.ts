// The service worker of reloads.ts. It fetches the page, which holds no data, and nothing else.
interface FetchEvent extends Event {
  request: Request;
  respondWith(response: Promise<Response>): void;
}

const key = new URLSearchParams(location.search).get('code') ?? '';
const scope = self as unknown as { skipWaiting(): Promise<void> };

addEventListener('install', () => void scope.skipWaiting());
addEventListener('fetch', (event) => {
  const fetching = event as FetchEvent;
  const { mode, url } = fetching.request;
  if (mode !== 'navigate' || new URL(url).searchParams.has('code')) return;
  const headers = { 'x-functions-key': key };
  fetching.respondWith(fetch(location.pathname, { headers, redirect: 'error' }));
});
