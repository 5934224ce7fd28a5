import type { Poll } from "@grammyjs/types";
import { readInlineMarkup } from "../markup.js";
import { sending } from "../outgoing.js";
import { compact, nested } from "../params.js";
import { enqueue } from "../queue.js";
import { badRequest } from "../refusal.js";
import { findMessage, readableRoom, revise } from "../rooms.js";
import { codePoints } from "../text/format.js";
import { type Methods, newId } from "../world.js";

export const pollMethods: Methods = {
  sendPoll: sending((world, params) => {
    const question = params.required("question");
    if (codePoints(question) > 300) throw badRequest("poll question length must not exceed 300");
    const options = params.list("options").map((option, index) => ({
      persistent_id: String(index),
      text: typeof option === "string" ? option : nested(option, "InputPollOption").required("text", "String"),
      voter_count: 0,
    }));
    if (options.length === 0) throw badRequest("poll must have at least one answer option");
    if (options.length > 12) throw badRequest("poll can't have more than 12 options");
    if (options.some(({ text }) => codePoints(text) > 100)) throw badRequest("poll options length must not exceed 100");
    const isQuiz = params.string("type") === "quiz";
    const correct = params.string("correct_option_id")
      ? [params.integer("correct_option_id")]
      : params.list("correct_option_ids");
    if (options.some(({ text }) => !text.trim())) throw badRequest("poll options must be non-empty");
    if (isQuiz && (correct.length === 0 || !correct.every((id) => Number(id) in options))) {
      throw badRequest("wrong correct option ID specified");
    }
    const poll: Poll = compact({
      id: newId(world),
      question,
      options,
      total_voter_count: 0,
      is_closed: params.boolean("is_closed"),
      is_anonymous: !params.string("is_anonymous") || params.boolean("is_anonymous"),
      type: isQuiz ? "quiz" : "regular",
      allows_multiple_answers: params.boolean("allows_multiple_answers"),
      allows_revoting: params.string("allows_revoting") ? params.boolean("allows_revoting") : !isQuiz,
      members_only: params.boolean("members_only"),
      correct_option_ids: isQuiz ? correct.map(Number) : undefined,
    });
    return { poll };
  }),

  stopPoll(world, params) {
    const room = readableRoom(world, params);
    const message = findMessage(room, params.integer("message_id"), "stop");
    if (!message.poll) throw badRequest("message is not a poll");
    if (message.poll.is_closed) throw badRequest("poll has already been closed");
    const poll = { ...message.poll, is_closed: true };
    revise(room, message, { poll, reply_markup: readInlineMarkup(params) });
    enqueue(world, "poll", poll);
    return poll;
  },
};
