#include "protocol/scram.h"
#include "unit.h"

/* The exchange of RFC 7677, section 3, whose password is "pencil". */
#define CLIENT_NONCE "rOprNGfwEbeRWgbNEkqO"
#define SERVER_NONCE "%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0"
#define SALT "W22ZaJ0SNY7soEsUEjb6gQ=="
#define PROOF "dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ="
#define STORED_KEY "WG5d8oPm3OtcPnkdi4Uo7BkeZkBFzpcXkuLmtbsT4qY="
#define SERVER_KEY "wfPLwcE6nTWhTAmQ7tl2KeoiWGPlZqQxSrmfPwDl2dU="
#define VERIFIER "SCRAM-SHA-256$4096:" SALT "$" STORED_KEY ":" SERVER_KEY
#define FIRST "n,,n=user,r=" CLIENT_NONCE
#define FINAL "c=biws,r=" CLIENT_NONCE SERVER_NONCE ",p=" PROOF

START_TEST(scram_answers_as_the_standard_does) {
    struct scram scram = {0};
    struct buffer reply = buffer_in(unit_query()->arena);
    ck_assert(password_parse_verifier(VERIFIER, &scram.verifier));
    ck_assert_int_eq(scram_first(&scram, false, SLICE(FIRST), SLICE(SERVER_NONCE), &reply),
                     SCRAM_OK);
    ck_assert_str_eq(buffer_terminate(&reply), "r=" CLIENT_NONCE SERVER_NONCE ",s=" SALT ",i=4096");
    reply.len = 0;
    ck_assert_int_eq(scram_final(&scram, SLICE(FINAL), &reply), SCRAM_OK);
    ck_assert_str_eq(buffer_terminate(&reply), "v=6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=");
    scram_free(&scram);
}
END_TEST

static const struct exchange {
    const char *first, *final;
    enum scram_result result;
    bool binding_offered, plus;
} refused[] = {
    {"", FINAL, SCRAM_MALFORMED},
    {"n,,", FINAL, SCRAM_MALFORMED},
    {"n,a=admin,n=user,r=" CLIENT_NONCE, FINAL, SCRAM_MALFORMED},
    {"n,,m=must,n=user,r=" CLIENT_NONCE, FINAL, SCRAM_MALFORMED},
    {"n,,n=user,r=", FINAL, SCRAM_MALFORMED},
    {"p=tls-server-end-point,,n=,r=x", FINAL, SCRAM_MALFORMED},
    {"p=tls-unique,,n=,r=x", FINAL, SCRAM_MALFORMED, true, true},
    {FIRST, FINAL, SCRAM_MALFORMED, true, true},
    {"y,,n=user,r=" CLIENT_NONCE, FINAL, SCRAM_UNBOUND, true},
    {"p=tls-server-end-point,,n=user,r=" CLIENT_NONCE, FINAL, SCRAM_UNBOUND, true, true},
    {FIRST, "", SCRAM_MALFORMED},
    {FIRST, "c=biws,r=" CLIENT_NONCE ",p=" PROOF, SCRAM_MALFORMED},
    {FIRST, "c=biws,r=" CLIENT_NONCE SERVER_NONCE ",p=AAAA", SCRAM_MALFORMED},
    {FIRST, "c=biws,r=" CLIENT_NONCE SERVER_NONCE ",p=" STORED_KEY, SCRAM_DENIED},
    {"n,,n=other,r=" CLIENT_NONCE, FINAL, SCRAM_DENIED},
};

START_TEST(scram_refuses_a_faulty_exchange) {
    const struct exchange *exchange = &refused[_i];
    struct scram scram = {.certificate_hash =
                              exchange->binding_offered ? SLICE("hash") : SLICE("")};
    struct buffer reply = buffer_in(unit_query()->arena);
    ck_assert(password_parse_verifier(VERIFIER, &scram.verifier));
    enum scram_result result = scram_first(&scram, exchange->plus, slice_of_string(exchange->first),
                                           SLICE(SERVER_NONCE), &reply);
    if (result == SCRAM_OK) {
        result = scram_final(&scram, slice_of_string(exchange->final), &reply);
    }
    ck_assert_int_eq(result, exchange->result);
    scram_free(&scram);
}
END_TEST

START_TEST(password_matches_only_its_own_verifier) {
    ck_assert(password_matches("pencil", VERIFIER));
    ck_assert(!password_matches("Pencil", VERIFIER));
    char first[PASSWORD_VERIFIER_BYTES], second[PASSWORD_VERIFIER_BYTES];
    ck_assert(password_make_verifier("pencil", first) && password_make_verifier("pencil", second));
    ck_assert_str_ne(first, second);
    ck_assert(password_matches("pencil", first));
}
END_TEST

START_TEST(password_is_normalized_unless_it_is_prohibited) {
    char verifier[PASSWORD_VERIFIER_BYTES];
    ck_assert(password_make_verifier("IX", verifier));
    ck_assert(password_matches("I\u00adX", verifier));
    ck_assert(password_matches("\u2168", verifier));

    ck_assert(password_make_verifier("\u2168\a", verifier));
    ck_assert(password_matches("\u2168\a", verifier));
    ck_assert(!password_matches("IX\a", verifier));

    ck_assert(password_make_verifier("not UTF-8 \xff", verifier));
    ck_assert(!password_matches("not UTF-8 \xfe", verifier));
}
END_TEST

static const char *const not_verifiers[] = {
    "",
    "pencil",
    "SCRAM-SHA-256$4096:" SALT "$" STORED_KEY,
    "SCRAM-SHA-256$0:" SALT "$" STORED_KEY ":" SERVER_KEY,
    "SCRAM-SHA-256$99999999999:" SALT "$" STORED_KEY ":" SERVER_KEY,
    "SCRAM-SHA-256$4096:!!!!$" STORED_KEY ":" SERVER_KEY,
    "SCRAM-SHA-256$4096:" SALT "$" SALT ":" SERVER_KEY,
    VERIFIER "AAAA",
};

START_TEST(password_tells_a_verifier_from_other_text) {
    struct password_verifier verifier;
    ck_assert(!password_parse_verifier(not_verifiers[_i], &verifier));
}
END_TEST

UNIT_SUITE(scram) {
    tcase_add_test(tests, scram_answers_as_the_standard_does);
    tcase_add_loop_test(tests, scram_refuses_a_faulty_exchange, 0, COUNT_OF(refused));
    tcase_add_test(tests, password_matches_only_its_own_verifier);
    tcase_add_test(tests, password_is_normalized_unless_it_is_prohibited);
    tcase_add_loop_test(tests, password_tells_a_verifier_from_other_text, 0,
                        COUNT_OF(not_verifiers));
}
