import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { apiUrl } from '../data/use-answer.js';

/** Trades the token for a cookie, which an event stream can send and scripts cannot read. */
export function SignIn(): JSX.Element {
  const [refused, setRefused] = useState(false);
  const submit = async (event: JSX.TargetedSubmitEvent<HTMLFormElement>): Promise<void> => {
    event.preventDefault();
    const headers = {
      authorization: `Bearer ${String(new FormData(event.currentTarget).get('token')).trim()}`,
    };
    const response = await fetch(apiUrl('session'), { method: 'POST', headers }).catch(() => undefined);
    if (response?.ok) location.reload();
    else setRefused(true);
  };
  return (
    <form class="welcome sign-in" onSubmit={submit}>
      <h2>This console needs its token</h2>
      <p class="quiet">It is the value of RHHH_CONSOLE_TOKEN or --console-token.</p>
      <input
        name="token"
        type="password"
        aria-label="Token"
        autocomplete="current-password"
        required
        autofocus
      />
      <button class="primary">Sign in</button>
      {refused && (
        <p class="bad" role="alert">
          That token was not accepted.
        </p>
      )}
    </form>
  );
}
