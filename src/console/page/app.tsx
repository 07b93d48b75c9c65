import type { JSX } from 'preact';
import { useEffect } from 'preact/hooks';
import { Dashboard } from './dashboard.js';
import { useChoices } from './data/choices.js';
import { useServer } from './data/use-server.js';
import { viewOf } from './data/view.js';
import { Header } from './panels/header.js';
import { SignIn } from './panels/sign-in.js';
import { Waiting } from './panels/waiting.js';
import { Notice } from './parts/notice.js';

export function App(): JSX.Element {
  const [choices, choose] = useChoices();
  const { status, alerts, unreachable, needsToken } = useServer();
  const view = status && viewOf(choices, choose, status);
  const firing = alerts.filter((alert) => alert.state === 'firing');
  const title = firing.length > 0 ? `(${firing.length}) ${firing[0].prefix} · rhhh` : 'rhhh';
  useEffect(() => void (document.title = title), [title]);
  return (
    <>
      <Header status={status} view={view} unreachable={unreachable} />
      <main>
        {unreachable && (
          <Notice tone="bad" title="The console cannot be reached">
            What you see is out of date. The page reconnects by itself.
          </Notice>
        )}
        {needsToken && <SignIn />}
        {view ? <Dashboard view={view} alerts={alerts} /> : status && <Waiting status={status} />}
      </main>
    </>
  );
}
