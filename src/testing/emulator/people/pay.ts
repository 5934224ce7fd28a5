import type { LabeledPrice, Message, OrderInfo, ShippingAddress } from "@grammyjs/types";
import { totalOf } from "../methods/payments.js";
import { compact } from "../params.js";
import { openRoom, privateChat } from "../rooms.js";
import { type Bill, newId, unixTime } from "../world.js";
import { checkOptions } from "./checks.js";
import { ask, checkInside, lookFor, type Seat, say, visibleMessages } from "./seat.js";
import { transcript } from "./transcript.js";
import type { Checkout, PayOptions } from "./types.js";
import { ownContact } from "./writing.js";

type Verdict = { ok: true; options: { id: string; prices: LabeledPrice[] }[] } | { ok: false; error: string };

const ADDRESS: ShippingAddress = {
  country_code: "GB",
  state: "",
  city: "London",
  street_line1: "1 Test Street",
  street_line2: "",
  post_code: "N1 1AA",
};

function findBill(seat: Seat, source: Message | string | undefined): Bill {
  const bill = seat.world.bills.get(typeof source === "string" ? source : `${source?.chat?.id}:${source?.message_id}`);
  if (!bill) throw new Error(`There is no such invoice to pay. ${transcript(seat)}`);
  return bill;
}

function fillIn({ user }: Seat, { needs }: Bill, given: PayOptions): OrderInfo | undefined {
  const { phone_number } = ownContact(user);
  const form = { name: user.first_name, email: "buyer@example.com", phone_number, shipping_address: ADDRESS, ...given };
  return needs.length > 0
    ? Object.fromEntries(Object.entries(form).filter(([name]) => needs.includes(name)))
    : undefined;
}

export async function pay(seat: Seat, invoice?: Message | string, given: PayOptions = {}): Promise<Checkout> {
  const { world, user } = seat;
  checkOptions("pay", given);
  checkInside(seat);
  const newest = () => visibleMessages(seat).findLast((message) => message.invoice);
  const bill = findBill(seat, invoice ?? newest() ?? (await lookFor(world, newest)));
  const { currency, payload: invoice_payload, subscriptionPeriod } = bill;
  const order_info = fillIn(seat, bill, given);

  let shipping: { id: string; prices: LabeledPrice[] } | undefined;
  if (bill.flexible) {
    const shipping_address = given.shipping_address ?? ADDRESS;
    const offer = await ask<Verdict>(seat, "shipping_query", { invoice_payload, shipping_address });
    if (!offer.ok) return { ok: false, error: offer.error };
    shipping = offer.options.find(({ id }) => id === (given.shipping_option_id ?? id));
    if (!shipping)
      throw new Error(`Choose a shipping_option_id from ${JSON.stringify(offer.options.map(({ id }) => id))}.`);
  }

  const total_amount = totalOf([...bill.prices, ...(shipping?.prices ?? [])]);
  const order = compact({ currency, total_amount, invoice_payload, shipping_option_id: shipping?.id, order_info });
  const verdict = await ask<Verdict>(seat, "pre_checkout_query", order);
  if (!verdict.ok) return verdict;

  bill.paidBy = [...(bill.paidBy ?? []), user];
  const id = `stx${newId(world)}`;
  if (currency === "XTR") {
    const source = { type: "user", transaction_type: "invoice_payment", user, invoice_payload } as const;
    world.charges.set(id, { user, amount: total_amount, payload: invoice_payload, refunded: false });
    world.transactions.push({ id, amount: total_amount, date: unixTime(world), source });
  }
  const successful_payment = {
    ...order,
    telegram_payment_charge_id: id,
    provider_payment_charge_id: `${user.id}_${world.serial}`,
    ...(subscriptionPeriod && {
      is_recurring: true as const,
      is_first_recurring: true as const,
      subscription_expiration_date: unixTime(world) + subscriptionPeriod,
    }),
  };
  // The receipt goes to the private chat, wherever the invoice was.
  const message = await say({ world, user, room: openRoom(world, privateChat(user)) }, { successful_payment });
  return { ok: true, message };
}
