#include "batches.h"

enum {
    DIRECT = 4, /* tokens below this are the number itself; each later one covers an octave */
    DECAY_BITS = 6, PRIOR = 16, SEEN = 128, FORGETTING = 2,
    FRACTION_BITS = 46, /* of a prior while it decays: enough that each whole part is exact */
};

void mt_begin_batches(BatchModel *model, const Field *field) {
    *model = (BatchModel){.field = field};
    for (int context = 0; context < field->contexts; context++) {
        const int decay = field->decays[context];
        uint64_t expected = (uint64_t)PRIOR * ((1 << DECAY_BITS) - decay) << FRACTION_BITS;
        for (int token = 0; token < field->tokens; token++, expected = expected * decay >> DECAY_BITS)
            model->priors[context][token] = 1 + (expected >> FRACTION_BITS);
    }
}

void mt_read_batch(RangeDecoder *coder, BatchModel *model, const uint8_t *contexts, size_t count, int32_t *values) {
    const Field *field = model->field;
    uint32_t frequencies[MOST_CONTEXTS][MOST_TOKENS];
    for (int context = 0; context < field->contexts; context++) {
        uint64_t counts[MOST_TOKENS], *seen = model->seen[context];
        for (int token = 0; token < field->tokens; token++) {
            counts[token] = model->priors[context][token] + seen[token];
            seen[token] -= seen[token] >> FORGETTING;
        }
        share_out(counts, field->tokens, frequencies[context]);
    }
    for (size_t i = 0; i < count; i++) {
        const int context = contexts ? contexts[i] : 0;
        values[i] = read_symbol(coder, frequencies[context]);
        model->seen[context][values[i]] += SEEN;
    }
    for (size_t i = 0; i < count; i++) {
        const int token = values[i], has_sign = field->is_signed && token, bits = (token < DIRECT ? 0 : token - 2) + has_sign;
        const int raw = bits ? read_bits(coder, bits) : 0, size = (token < DIRECT ? token : 1 << (token - 2)) + (raw >> has_sign);
        values[i] = raw & has_sign ? -size : size;
    }
}
