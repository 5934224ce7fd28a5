// A language model as a stream of text: any OpenAI-compatible server, or with no key a stand-in.
import { setTimeout as sleep } from "node:timers/promises";
import { TaskError } from "tg-ring";

export interface Turn {
  role: "user" | "assistant";
  content: string;
}

interface Chunk {
  choices?: { delta?: { content?: string | null }; finish_reason?: string | null }[];
  error?: { message?: string };
}

export function ask(turns: Turn[], signal: AbortSignal): AsyncIterable<string> {
  const key = process.env.OPENAI_API_KEY?.trim();
  return key ? askServer(turns, key, signal) : standIn(turns, signal);
}

async function* standIn(turns: Turn[], signal: AbortSignal) {
  const text =
    "I am a **stand-in**, not a language model. Set `OPENAI_API_KEY` to talk to a real one.\n\n" +
    `Question ${Math.ceil(turns.length / 2)} was: ${turns.at(-1)?.content}`;
  for (const piece of text.match(/.{1,12}/gsu) ?? []) yield await sleep(40, piece, { signal });
}

async function* askServer(messages: Turn[], key: string, signal: AbortSignal) {
  const baseUrl = (process.env.OPENAI_BASE_URL || "https://api.openai.com/v1").replace(/\/+$/, "");
  const response = await fetch(`${baseUrl}/chat/completions`, {
    method: "POST",
    headers: { authorization: `Bearer ${key}`, "content-type": "application/json" },
    body: JSON.stringify({ model: process.env.OPENAI_MODEL || "gpt-4o-mini", messages, stream: true }),
    signal,
  });
  if (!response.ok || !response.body) throw await refusalOf(response);

  let isFinished = false;
  for await (const data of eventsOf(response.body)) {
    if (data === "[DONE]") return;
    const { choices, error }: Chunk = JSON.parse(data);
    if (error) throw new Error(`The model failed: ${error.message}`);
    isFinished ||= !!choices?.[0]?.finish_reason;
    yield choices?.[0]?.delta?.content ?? "";
  }
  if (!isFinished) throw new Error("The model's stream ended before its answer did.");
}

/** A wrong key or model will not mend by itself, so it gets no more attempts. */
async function refusalOf(response: Response): Promise<TaskError> {
  const { status, headers } = response;
  return new TaskError(`The model's server answered ${status}: ${(await response.text()).slice(0, 300)}`, {
    final: status < 500 && status !== 408 && status !== 429,
    retryAfterMs: Number(headers.get("retry-after")) * 1000 || undefined,
  });
}

/** The data of server-sent events, each of which these servers put on one line. */
async function* eventsOf(body: AsyncIterable<Uint8Array>) {
  const decoder = new TextDecoder();
  let rest = "";
  for await (const bytes of body) {
    const lines = (rest + decoder.decode(bytes, { stream: true })).split("\n");
    rest = lines.pop() ?? "";
    for (const line of lines) if (/^data:\s*\S/.test(line)) yield line.slice("data:".length).trim();
  }
}
