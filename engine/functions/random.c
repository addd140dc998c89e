/* random.c: random() and setseed(). Each connection has its own generator: Blackman and Vigna's
 * xoroshiro128**, seeded through splitmix64, so a seed gives the series that PostgreSQL gives. */
#include <math.h>
#include <openssl/rand.h>

#include "catalog/func.h"
#include "commands/client.h"

enum { FRACTION_BITS = 52 };

struct generator {
    uint64_t words[2]; /* never both zero once started */
    bool seeded_by_user;
};

static const struct client_module random_module = {sizeof(struct generator)};

static uint64_t rotate(uint64_t word, int bits) { return word << bits | word >> (64 - bits); }

static void generator_seed(struct generator *generator, uint64_t seed) {
    for (size_t i = 0; i < COUNT_OF(generator->words); i++) {
        uint64_t word = seed += 0x9e3779b97f4a7c15U;
        word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9U;
        word = (word ^ word >> 27) * 0x94d049bb133111ebU;
        generator->words[i] = word ^ word >> 31;
    }
}

static uint64_t generator_next(struct generator *generator) {
    uint64_t first = generator->words[0], mixed = first ^ generator->words[1];
    generator->words[0] = rotate(first, 24) ^ mixed ^ mixed << 16;
    generator->words[1] = rotate(mixed, 37);
    return rotate(first * 5, 7) * 9;
}

static union datum random_fraction(struct call *call, const union datum *args) {
    struct generator *generator = client_state(call->query, &random_module);
    if (generator->seeded_by_user) {
        query_require_worker(call->query); /* A second try would skip part of the series. */
    } else if (!(generator->words[0] | generator->words[1])) {
        uint64_t seed;
        if (RAND_bytes((unsigned char *)&seed, sizeof seed) != 1) {
            err_raise(call->query, SQLSTATE_INTERNAL_ERROR, "could not generate random values");
        }
        generator_seed(generator, seed);
    }
    uint64_t bits = generator_next(generator) >> (64 - FRACTION_BITS);
    return datum_f64((double)bits / (double)((uint64_t)1 << FRACTION_BITS));
}

static union datum random_set_seed(struct call *call, const union datum *args) {
    if (!(fabs(args[0].f64) <= 1)) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "setseed parameter %g is out of allowed range [-1,1]", args[0].f64);
    }
    struct generator *generator = client_state(call->query, &random_module);
    generator_seed(generator, (uint64_t)(int64_t)(args[0].f64 * (ldexp(1, FRACTION_BITS) - 1)));
    generator->seeded_by_user = true;
    return datum_i64(0);
}

FUNC_TABLE(random){
    {"random() float8", random_fraction, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"setseed(float8) void", random_set_seed, FUNC_VOLATILE},
    {0},
};
