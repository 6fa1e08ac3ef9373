// Feeds the validator from a capture, for one question.
import { searching } from '../resolver/search.js';
import { type Opinions, firstThatHolds } from '../resolver/second-opinion.js';
import { type Occasion, type Validation, runValidator } from '../resolver/validation.js';
import { anchorName } from '../validator/trust-anchor.js';
import { type Response, findAnswer, findRrset, readResponse } from '../validator/response.js';
import { ValidationFailure, recoverable } from '../validator/failure.js';
import { LIMITS, createBudget } from '../validator/limits.js';
import { type Setup, type Source, startRun } from '../validator/context.js';
import type { Step } from '../validator/steps.js';
import { type Message, type Question, questionToText, sameQuestion } from '../wire/message.js';
import type { Name } from '../wire/name.js';
import { whyUnusable } from '../wire/reply.js';
import { Type } from '../wire/types.js';
import { isLoose, mayBeUnsigned } from './loose-records.js';
import { listMissing } from './missing.js';
import type { Recording } from './recording.js';

/** A whole zone's denial records may be there. The limits on captures bound them. */
const LOOSE_LIMITS = { ...LIMITS, denialRecords: Infinity };

function notInCapture(question: Question, detail = ''): ValidationFailure {
  const message = `the capture has no usable response for ${questionToText(question)}${detail}`;
  return new ValidationFailure('capture-incomplete', message, question);
}

/** Loose records cannot show what an unsigned zone lacks. An opt-out span denies nothing but DS. */
function isGuesswork(step: Step, { type }: Question): boolean {
  return step.kind === 'hearsay' || (step.kind === 'denied' && !step.hop.zone && type !== Type.DS);
}

/**
 * Records that came with no question claim nothing. So each claim that a server could have made is
 * tried, and if none holds, that is a lack of evidence and no sign of forgery.
 */
async function tryLoose<T extends Step>(
  setup: Setup,
  question: Question,
  message: Message,
  authenticate: (response: Response) => Promise<T>,
): Promise<T> {
  const response = readResponse(message);
  const hasAnswer = findAnswer(response, question, anchorName(setup, question)) !== undefined;
  const isLack = ({ reason: { code }, subject }: ValidationFailure): boolean =>
    (code === 'proof-missing' && !hasAnswer) ||
    (code === 'signature-missing' &&
      hasAnswer &&
      subject.type !== Type.DS &&
      mayBeUnsigned(message)) ||
    (code.endsWith('-missing') &&
      sameQuestion(subject, question) &&
      !findRrset(response.answer, question));
  const claims: Response[] = hasAnswer
    ? [{ ...response, ending: 'open' }]
    : [response, { ...response, authority: [] }];
  for (const claim of claims) {
    const step = await authenticate(claim).catch(recoverable);
    if (!(step instanceof ValidationFailure) && !isGuesswork(step, question)) return step;
    if (
      step instanceof ValidationFailure &&
      !isLack(step) &&
      (hasAnswer || claim.authority.length > 0)
    )
      throw step;
  }
  throw notInCapture(question);
}

/** With `subject`, that response alone stands for the question, whatever else the capture has. */
export async function validateRecorded(
  recording: Recording,
  asked: Question,
  { setup, now, spentByCall }: Occasion,
  subject?: Message,
): Promise<Validation> {
  const used: Uint8Array[] = [];
  const tried: Uint8Array[] = [];
  const followed: Name[] = [];
  const forced = subject ? [subject] : [];

  const ask: Source['ask'] = async (question, authenticate) => {
    const held = forced.length > 0 ? forced.splice(0) : recording.responsesTo(question);
    const usable = held.filter((message) => !whyUnusable(message));
    if (usable.length === 0)
      throw notInCapture(question, held[0] && `: the server ${whyUnusable(held[0])}`);
    const opinions: Opinions<Message> = {
      first: usable[0],
      next: (rejected) => Promise.resolve(usable[rejected.length]),
      settle: ({ bytes }) => void used.push(bytes),
      blame: () => '',
    };
    return firstThatHolds(opinions, (message) => {
      tried.push(message.bytes);
      return isLoose(message)
        ? tryLoose(setup, question, message, authenticate)
        : authenticate(readResponse(message));
    });
  };

  const source = searching(ask, (name) => followed.push(name));
  const budget = createBudget(spentByCall, recording.hasLooseRecords ? LOOSE_LIMITS : LIMITS);
  const validation = await runValidator(startRun(setup, source, now, budget), asked, used);
  validation.rejected = tried.filter((bytes) => !used.includes(bytes));
  const { verdict } = validation;
  if ('failure' in verdict && verdict.reason.code === 'capture-incomplete')
    listMissing(asked, verdict.failure.subject, verdict.reason, setup, recording, followed);
  return validation;
}
