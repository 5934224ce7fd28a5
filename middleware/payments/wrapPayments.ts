import { type BotRequest, type Handler, keepManifest, type Tx, type Update, wrapTx } from "../../src/core.js";

function keyOf(update: Update): string | undefined {
  const message = update.message ?? update.business_message;
  if (message?.successful_payment) return `payments:paid:${message.successful_payment.telegram_payment_charge_id}`;
  if (message?.refunded_payment) return `payments:refunded:${message.refunded_payment.telegram_payment_charge_id}`;
  return undefined;
}

/**
 * Lets each `successful_payment` and each `refunded_payment` take effect once, by its charge id, however often
 * it is delivered. The charge is recorded in the same commit as the response, so if the handler throws it is not.
 */
export function wrapPayments<R extends BotRequest>(handler: Handler<R>): Handler<R> {
  // After a `passthrough` route the same request comes by again, and must not take its own record for an earlier one.
  const recording = new WeakSet<Tx>();

  const once = wrapTx<R>(async (request) => {
    const { tx } = request;
    const key = keyOf(request.update) as string;
    if (!recording.has(tx) && (await tx.read(key)) !== undefined) return undefined;
    // A plain value after a read: of two deliveries that race, one commits, and the other runs again and finds it.
    tx.write(key, tx.now);
    recording.add(tx);
    return (await handler(request)) as never;
  });
  const wrapped: Handler<R> = (request) => (keyOf(request.update) === undefined ? handler(request) : once(request));
  return keepManifest(handler, wrapped);
}
