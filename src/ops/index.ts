export { answerCallback, answerGuest, answerInline, approveJoin, article, declineJoin } from "./answer.js";
export { chatAction, replyContact, replyDice, replyGame, replyLocation, replyPoll, replyVenue } from "./content.js";
export { splitText } from "./cut.js";
export {
  copyTo,
  deleteMessage,
  editCaption,
  editKeyboard,
  editLocation,
  editMedia,
  editText,
  forwardTo,
  react,
} from "./edit.js";
export {
  blockquote,
  bold,
  code,
  customEmoji,
  dateTime,
  expandableBlockquote,
  fmt,
  italic,
  joinText,
  link,
  mention,
  pre,
  spoiler,
  strikethrough,
  underline,
} from "./fmt.js";
export { chatOf, isPlaceholder, kindOf, type Mention, mentions, messageOf, textOf, userOf } from "./inspect.js";
export { forceReply, inlineKeyboard, removeKeyboard, replyKeyboard } from "./keyboard.js";
export { gameLink, groupLink, miniAppLink, startLink } from "./links.js";
export {
  replyAlbum,
  replyAnimation,
  replyAudio,
  replyDocument,
  replyLivePhoto,
  replyPaidMedia,
  replyPhoto,
  replySticker,
  replyVideo,
  replyVideoNote,
  replyVoice,
} from "./media.js";
export { type Place, placeOf } from "./place.js";
export { reply, replyTo } from "./reply.js";
export type { Formatted, Text } from "./text.js";
