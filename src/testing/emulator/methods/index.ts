import type { Methods } from "../world.js";
import { chatMethods } from "./chats.js";
import { editMethods } from "./edit.js";
import { forwardMethods } from "./forward.js";
import { mediaMethods } from "./media.js";
import { memberMethods } from "./members.js";
import { paymentMethods } from "./payments.js";
import { pollingMethods } from "./polling.js";
import { pollMethods } from "./polls.js";
import { profileMethods } from "./profile.js";
import { queryMethods } from "./queries.js";
import { sendMethods } from "./send.js";
import { topicMethods } from "./topics.js";
import { webhookMethods } from "./webhook.js";

/** Every method that the emulator models. */
export const methods: Methods = {
  ...chatMethods,
  ...editMethods,
  ...forwardMethods,
  ...mediaMethods,
  ...memberMethods,
  ...paymentMethods,
  ...pollingMethods,
  ...pollMethods,
  ...profileMethods,
  ...queryMethods,
  ...sendMethods,
  ...topicMethods,
  ...webhookMethods,
};
