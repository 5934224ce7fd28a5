export {
  acceptCheckout,
  answerShipping,
  refund,
  refuseCheckout,
  refuseShipping,
} from "../middleware/payments/answers.js";
export { verifyInitData, verifyInitDataSignature } from "../middleware/payments/initData.js";
export { type InitData, InitDataError } from "../middleware/payments/initDataFields.js";
export { type Invoice, invoiceLink, replyInvoice } from "../middleware/payments/invoice.js";
export { wrapPayments } from "../middleware/payments/wrapPayments.js";
