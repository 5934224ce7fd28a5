import type { Op } from "../api.js";
import { warnOnce } from "../logger.js";
import type { Logger } from "../spec.js";

/** Every parameter of the Bot API that has more than one word. test/types/ops.ts keeps the list complete. */
export const PARAMETERS = `
accepted_gift_types active_period actor_chat_id added_user_ids allow_adding_options allow_bot_chats
allow_channel_chats allow_group_chats allow_paid_broadcast allow_user_chats allowed_updates allows_multiple_answers
allows_revoting business_connection_id cache_time callback_query_id can_change_info can_delete_messages
can_delete_stories can_edit_messages can_edit_stories can_invite_users can_manage_chat can_manage_direct_messages
can_manage_tags can_manage_topics can_manage_video_chats can_pin_messages can_post_messages can_post_stories
can_promote_members can_restrict_members can_send_welcome_messages can_stop caption_entities chat_id
chat_join_request_query_id close_date correct_option_ids country_codes creates_join_request custom_description
custom_emoji_id custom_emoji_ids custom_title description_entities description_parse_mode direct_messages_topic_id
disable_content_type_detection disable_edit_message disable_notification draft_id drop_pending_updates emoji_list
emoji_status_custom_emoji_id emoji_status_expiration_date ephemeral_message_id ephemeral_message_parameters
error_message exclude_from_blockchain exclude_limited_non_upgradable exclude_limited_upgradable exclude_saved
exclude_unique exclude_unlimited exclude_unsaved expire_date explanation_entities explanation_media
explanation_parse_mode file_id first_name for_channels foursquare_id foursquare_type from_chat_id from_story_id
game_short_name gift_id google_place_id google_place_type guest_query_id has_spoiler hide_results_until_closes
horizontal_accuracy icon_color icon_custom_emoji_id inline_message_id inline_query_id invite_link ip_address
is_access_restricted is_anonymous is_big is_canceled is_closed is_flexible is_personal is_public keep_on_stop
keep_original_details language_code last_name link_preview_options live_period live_photo mask_position
max_connections max_tip_amount member_limit members_only menu_button message_effect_id message_id message_ids
message_thread_id month_count need_email need_name need_phone_number need_shipping_address needs_repainting
new_owner_chat_id next_offset old_sticker only_if_banned open_period owned_gift_id parse_mode pay_for_upgrade
phone_number photo_height photo_size photo_url photo_width post_to_chat_page pre_checkout_query_id protect_content
provider_data provider_token proximity_alert_radius question_entities question_parse_mode receiver_user_id
remove_caption reply_markup reply_parameters reply_to_message_id return_bots revoke_messages rich_message secret_token
send_date send_email_to_provider send_phone_number_to_provider sender_chat_id shipping_options shipping_query_id
short_description show_alert show_caption_above_media show_gift_button shuffle_options sort_by_price star_count
start_parameter start_timestamp sticker_format sticker_set_name sticker_type story_id subscription_period
subscription_price suggested_post_parameters suggested_tip_amounts supports_streaming telegram_payment_charge_id
text_entities text_parse_mode until_date use_independent_chat_permissions user_id video_note video_start_timestamp
web_app_query_id web_app_url
`;

const camelCase = (name: string) => name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

const TWINS = new Map(
  PARAMETERS.trim()
    .split(/\s/)
    .map((name) => [camelCase(name), name]),
);

function warnOfKeys(params: unknown, op: string, logger: Logger): void {
  if (typeof params !== "object") return;
  for (const key in params) {
    const meant = TWINS.get(key);
    if (meant) warnOnce(logger, { op, key }, `${op} was given "${key}", which Telegram ignores. Write "${meant}".`);
  }
}

/** The compiler lets a handler return keys too many, and Telegram ignores them, so `parseMode` would fail in silence. */
export function warnOfCamelCase({ op, request }: Op, logger: Logger): void {
  warnOfKeys(request, op, logger);
  const { media, results } = (request ?? {}) as { media?: unknown; results?: unknown };
  if (!media && !results) return;
  for (const item of [media, results].flat() as ({ input_message_content?: unknown } | undefined)[]) {
    warnOfKeys(item, op, logger);
    warnOfKeys(item?.input_message_content, op, logger);
  }
}
