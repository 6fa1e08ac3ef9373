// Runs the validator by itself, with no resolver round it.
import { configurationFrom } from '../../src/api/options.js';
import { createNodeCrypto } from '../../src/crypto/node.js';
import { createMemos } from '../../src/resolver/cache.js';
import { createContext } from '../../src/validator/context.js';
import { LIMITS, createBudget, createTally } from '../../src/validator/limits.js';
import { readResponse } from '../../src/validator/response.js';
import { validate } from '../../src/validator/validate.js';
import { questionKey, questionToText } from '../../src/wire/message.js';
import { readMessage } from '../../src/wire/read-message.js';
import { nameFromText } from '../../src/wire/text/names.js';
import { Type } from '../../src/wire/types.js';
import { writeQuery } from '../../src/wire/write-message.js';
import { NOW } from './signer.js';

export function contextFor(
  options,
  { limits = {}, memos = createMemos(0), crypto = createNodeCrypto() } = {},
) {
  const budget = createBudget(createTally(), { ...LIMITS, ...limits });
  return createContext(configurationFrom(options, crypto), memos, NOW, budget);
}

/**
 * Validates the A RRset of `name`. `answer` gives what is received for each question that is needed.
 * `received` is the evidence to start from, and gets the rest.
 */
export async function validateWith(
  options,
  name,
  answer,
  { received = new Map(), ...settings } = {},
) {
  const context = contextFor(options, settings);
  const question = { name: nameFromText(name), type: Type.A };
  const asked = [];
  for (;;) {
    const result = await validate(context, question, { received });
    if (!result.needs) return { ...result, ...result.verdict, asked, spent: context.budget.spent };
    const [need] = result.needs;
    asked.push(questionToText(need));
    received.set(questionKey(need), answer(need));
  }
}

export const responseOf = (reply, question, edits?) =>
  readResponse(readMessage(reply(writeQuery(question, 0), edits)));

/** An `answer` that gives one response to each question. */
export const answersOf = (world, edits?) => (question) => ({
  responses: [responseOf(world.reply, question, edits)],
  isFinal: true,
});
