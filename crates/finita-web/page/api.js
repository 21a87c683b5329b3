// Requests to the server. Aborting one closes its connection, which stops its work there.

export class Refusal extends Error {
  /** @param {{cause: string, message: string, problems?: Problem[]}} error */
  constructor({ cause, message, problems = [] }) {
    super(message);
    this.kind = cause;
    this.problems = problems;
  }
}

/** @param {string} token It lasts as long as this tab. */
export function useToken(token) {
  sessionStorage.setItem("token", token);
}

/**
 * @param {string} route
 * @param {object} [body]
 * @param {{signal?: AbortSignal, method?: string}} [options]
 * @returns {Promise<Response>}
 */
export async function request(route, body, { signal, method = body ? "POST" : "GET" } = {}) {
  const headers = new Headers({ "Content-Type": "application/json" });
  const token = sessionStorage.getItem("token");
  if (token) headers.set("Authorization", `Bearer ${token}`);
  const sent = fetch(`api/${route}`, { method, headers, signal, body: JSON.stringify(body) });
  const response = await sent.catch((error) => {
    throw signal?.aborted
      ? error
      : new Refusal({ cause: "server", message: "The server does not answer." });
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new Refusal(
    error ?? { cause: "server", message: `The server answers ${response.status}.` },
  );
}

/**
 * @template Reply
 * @param {Parameters<typeof request>} parts
 * @returns {Promise<Reply>}
 */
export async function call(...parts) {
  return (await request(...parts)).json();
}

/** One request at a time: starting the next aborts the last. */
export class Latest {
  #controller = new AbortController();

  abort() {
    this.#controller.abort();
  }

  /**
   * Neither callback runs if the work has been aborted.
   * @template Result
   * @param {(signal: AbortSignal) => Promise<Result>} work
   * @param {(result: Result) => unknown} done
   * @param {(refusal: Refusal) => unknown} failed
   */
  async run(work, done, failed) {
    this.abort();
    this.#controller = new AbortController();
    const { signal } = this.#controller;
    try {
      const result = await work(signal);
      if (!signal.aborted) done(result);
    } catch (error) {
      if (signal.aborted) return;
      if (!(error instanceof Refusal)) throw error;
      failed(error);
    }
  }
}
