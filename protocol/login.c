/* login.c: the opening of a connection: encryption, cancel requests, the start-up packet and
 * authentication. Each step can happen once, so a stranger can make us read only a few packets. */
#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <stdlib.h>

#include "base/log.h"
#include "commands/monitor/audit.h"
#include "protocol/internal.h"
#include "protocol/scram.h"
#include "types/integer.h"
#include "types/utf8.h"

#define VERSION(major, minor) ((uint32_t)(major) << 16 | (minor))
#define CANCEL_REQUEST VERSION(1234, 5678)
#define TLS_REQUEST VERSION(1234, 5679)
#define GSS_REQUEST VERSION(1234, 5680)

enum authentication {
    AUTH_OK = 0,
    AUTH_MD5 = 5,
    AUTH_SASL = 10,
    AUTH_SASL_CONTINUE = 11,
    AUTH_SASL_FINAL = 12
};
enum { NONCE_BYTES = 18, MD5_SALT_BYTES = 4 };

struct login {
    char user[NAME_MAX_BYTES + 1], database[NAME_MAX_BYTES + 1];
    struct buffer settings; /* each "name=value" and terminated */
    struct scram scram;
    char md5_response[PASSWORD_MD5_BYTES]; /* the right one, or empty if there is none */
};

void login_free(struct protocol *protocol) {
    if (protocol->login) {
        buffer_free(&protocol->login->settings);
        scram_free(&protocol->login->scram);
        free(protocol->login);
        protocol->login = NULL;
    }
}

/* Derived rather than stored, so that checking one needs no table of connections. */
static uint32_t cancel_key(const struct protocol_host *host, int32_t id) {
    uint8_t digest[PASSWORD_KEY_BYTES];
    password_hmac(host->secret, slice_of(&id, sizeof id), digest);
    return load_u32(digest);
}

static void handle_cancel(struct protocol *protocol, struct message *message) {
    int32_t id = (int32_t)message_u32(message);
    uint32_t key = message_u32(message);
    if (message_end(message) && key == cancel_key(protocol->host, id)) {
        engine_cancel(protocol->host->engine, id);
    }
    protocol->phase = PHASE_CLOSED;
}

static enum protocol_need answer_encryption_request(struct protocol *protocol, bool accept) {
    /* Bytes that came before the handshake would pass for ones that came through it. */
    if (accept && protocol->input_at < protocol->input.len) {
        protocol_fail(protocol, SQLSTATE_PROTOCOL_VIOLATION,
                      "received unencrypted data after SSL request");
        return PROTOCOL_NEEDS_CLOSE;
    }
    buffer_byte(&protocol->output, accept ? 'S' : 'N');
    protocol->encrypted |= accept;
    return accept ? PROTOCOL_NEEDS_TLS : PROTOCOL_NEEDS_INPUT;
}

/* Takes a word off `options`, where a backslash escapes the next character. False at the end. */
static bool take_word(struct slice *options, struct buffer *word) {
    size_t at = 0;
    while (at < options->len && ascii_is_space(options->data[at])) {
        at++;
    }
    for (word->len = 0; at < options->len && !ascii_is_space(options->data[at]); at++) {
        at += options->data[at] == '\\' && at + 1 < options->len;
        buffer_byte(word, options->data[at]);
    }
    *options = slice_skip(*options, at);
    return word->len > 0;
}

/* The name of an option may have dashes for underscores. */
static bool add_option(struct buffer *settings, const char *assignment) {
    const char *value = strchr(assignment, '=');
    if (!value) {
        return false;
    }
    for (const char *c = assignment; c < value; c++) {
        buffer_byte(settings, *c == '-' ? '_' : *c);
    }
    buffer_append(settings, value, strlen(value) + 1);
    return true;
}

/* Any number of "-c name=value", "-cname=value" and "--name=value". */
static void read_options(struct protocol *protocol, struct slice options) {
    struct buffer word = {0};
    while (protocol->phase != PHASE_CLOSED && take_word(&options, &word)) {
        const char *text = buffer_terminate(&word), *assignment = "";
        if (strcmp(text, "-c") == 0 && take_word(&options, &word)) {
            text = assignment = buffer_terminate(&word);
        } else if (strncmp(text, "-c", 2) == 0 || strncmp(text, "--", 2) == 0) {
            assignment = text + 2;
        }
        if (!add_option(&protocol->login->settings, assignment)) {
            protocol_fail(protocol, SQLSTATE_SYNTAX_ERROR,
                          "invalid command-line argument for server process: %s", text);
        }
    }
    buffer_free(&word);
}

static void copy_name(char to[NAME_MAX_BYTES + 1], struct slice name) {
    name = utf8_clip(name, NAME_MAX_BYTES);
    memcpy(to, name.data, name.len);
    to[name.len] = '\0';
}

static bool is_extension(struct slice name) { return slice_starts_with(name, SLICE("_pq_.")); }

static bool take_parameter(struct message *packet, struct slice *name, struct slice *value) {
    *name = message_string(packet);
    *value = name->len > 0 ? message_string(packet) : *name;
    return name->len > 0 && !packet->fault;
}

/* `options` are applied first, so that a parameter of the same name prevails. */
static void read_parameters(struct protocol *protocol, struct message packet) {
    struct login *login = protocol->login;
    struct slice name, value;
    for (struct message again = packet; take_parameter(&again, &name, &value);) {
        if (slice_equal(name, SLICE("options"))) {
            read_options(protocol, value);
        }
    }
    while (protocol->phase != PHASE_CLOSED && take_parameter(&packet, &name, &value)) {
        bool wanted;
        if (slice_equal(name, SLICE("user"))) {
            copy_name(login->user, value);
        } else if (slice_equal(name, SLICE("database"))) {
            copy_name(login->database, value);
        } else if (slice_equal(name, SLICE("replication"))) {
            if (!bool_parse(value, &wanted) || wanted) {
                protocol_fail(protocol, SQLSTATE_FEATURE_NOT_SUPPORTED,
                              "a replication connection is not supported");
            }
        } else if (!slice_equal(name, SLICE("options")) && !is_extension(name)) {
            buffer_format(&login->settings, "%s=%s%c", name.data, value.data, '\0');
        }
    }
    if (protocol->phase != PHASE_CLOSED && !message_end(&packet)) {
        protocol_fail(protocol, SQLSTATE_PROTOCOL_VIOLATION,
                      "invalid startup packet layout: expected terminator as last byte");
    }
}

static void negotiate_version(struct protocol *protocol, uint32_t version, struct message packet) {
    struct slice name, value;
    uint32_t extension_count = 0;
    for (struct message again = packet; take_parameter(&again, &name, &value);) {
        extension_count += is_extension(name);
    }
    if (version == VERSION(3, 0) && extension_count == 0) {
        return;
    }
    struct buffer *out = reply_begin(protocol, 'v');
    buffer_be32(out, VERSION(3, 0));
    buffer_be32(out, extension_count);
    while (take_parameter(&packet, &name, &value)) {
        if (is_extension(name)) {
            buffer_append(out, name.data, name.len + 1);
        }
    }
    reply_end(protocol);
}

static struct buffer *begin_authentication(struct protocol *protocol, enum authentication step) {
    buffer_be32(reply_begin(protocol, 'R'), step);
    return &protocol->output;
}

static const char *origin_of(const struct protocol *protocol) {
    return protocol->link.address ? protocol->link.address : "[local]";
}

static void audit_refusal(const struct protocol *protocol, const char *sqlstate) {
    audit_refused_login(protocol->host->engine, &protocol->link, protocol->login->user,
                        protocol->login->database, sqlstate);
}

static void accept_login(struct protocol *protocol) {
    begin_authentication(protocol, AUTH_OK);
    reply_end(protocol);
    if (!protocol->host->admit(protocol)) {
        audit_refusal(protocol, SQLSTATE_TOO_MANY_CONNECTIONS);
        protocol_fail(protocol, SQLSTATE_TOO_MANY_CONNECTIONS, "sorry, too many clients already");
    } else if ((protocol->session = session_create(protocol->host->engine, &protocol->link))) {
        protocol->phase = PHASE_AUTHENTICATED;
    } else {
        protocol_fail(protocol, SQLSTATE_OUT_OF_MEMORY, "out of memory");
    }
}

static void deny_login(struct protocol *protocol, const char *sqlstate, const char *method) {
    const char *user = protocol->login->user;
    protocol->failed_login = true;
    log_event(LOG_WARNING, "%s authentication failed for user \"%s\" from %s", method, user,
              origin_of(protocol));
    audit_refusal(protocol, sqlstate);
    protocol_fail(protocol, sqlstate, "%s authentication failed for user \"%s\"", method, user);
}

/* In these two, `verifier` is empty if no password can be right. */
static void challenge_by_md5(struct protocol *protocol, const char *verifier) {
    uint8_t salt[MD5_SALT_BYTES];
    char *response = protocol->login->md5_response;
    if (RAND_bytes(salt, sizeof salt) != 1) {
        protocol_fail(protocol, SQLSTATE_INTERNAL_ERROR, "could not generate random MD5 salt");
        return;
    }
    struct slice hash = slice_of_string(verifier[0] ? verifier + strlen("md5") : "");
    if (!password_md5(hash, slice_of(salt, sizeof salt), response) || !verifier[0]) {
        response[0] = '\0';
    }
    buffer_append(begin_authentication(protocol, AUTH_MD5), salt, sizeof salt);
    reply_end(protocol);
    protocol->phase = PHASE_MD5;
}

static void offer_mechanisms(struct protocol *protocol, const char *verifier) {
    const struct protocol_host *host = protocol->host;
    struct login *login = protocol->login;
    scram_mock_verifier(host->secret, login->user, &login->scram.verifier);
    struct password_verifier known;
    if (password_parse_verifier(verifier, &known)) {
        login->scram.verifier = known;
    }
    struct buffer *out = begin_authentication(protocol, AUTH_SASL);
    if (protocol->encrypted && host->certificate_hash.len > 0) {
        login->scram.certificate_hash = host->certificate_hash;
        buffer_slice(out, SLICE(SCRAM_MECHANISM_PLUS "\0"));
    }
    buffer_slice(out, SLICE(SCRAM_MECHANISM "\0\0"));
    reply_end(protocol);
    protocol->phase = PHASE_SASL_INITIAL;
}

/* An unknown user is asked in the way that a new one would be. */
static void ask_for_password(struct protocol *protocol, bool allows_md5) {
    struct instance *engine = protocol->host->engine;
    char verifier[LOGIN_VERIFIER_MAX_BYTES] = "";
    bool is_md5 =
        engine_find_verifier(engine, protocol->login->user, verifier)
            ? password_is_md5(verifier)
            : strcmp(settings_defaults_text(engine->defaults, "password_encryption"), "md5") == 0;
    if (is_md5 && allows_md5) {
        challenge_by_md5(protocol, verifier);
    } else {
        offer_mechanisms(protocol, verifier);
    }
}

static void refuse_host(struct protocol *protocol, const char *reason) {
    const struct login *login = protocol->login;
    protocol->failed_login = true;
    log_event(LOG_WARNING, "the host rules refuse user \"%s\" from %s", login->user,
              origin_of(protocol));
    audit_refusal(protocol, SQLSTATE_INVALID_AUTHORIZATION_SPECIFICATION);
    protocol_fail(protocol, SQLSTATE_INVALID_AUTHORIZATION_SPECIFICATION,
                  "%s for host \"%s\", user \"%s\", database \"%s\", %s encryption", reason,
                  origin_of(protocol), login->user, login->database,
                  protocol->encrypted ? "SSL" : "no");
}

static void authenticate(struct protocol *protocol) {
    const struct login *login = protocol->login;
    enum login_method method =
        engine_login_method(protocol->host->engine,
                            &(struct login_request){login->user, login->database,
                                                    protocol->link.address, protocol->encrypted});
    switch (method) {
    case LOGIN_UNMATCHED:
        refuse_host(protocol, "no pg_hba.conf entry");
        break;
    case LOGIN_REJECT:
        refuse_host(protocol, "pg_hba.conf rejects connection");
        break;
    case LOGIN_TRUST:
        accept_login(protocol);
        break;
    case LOGIN_PEER:
        if (protocol->peer_user && strcmp(protocol->peer_user, login->user) == 0) {
            accept_login(protocol);
        } else {
            deny_login(protocol, SQLSTATE_INVALID_AUTHORIZATION_SPECIFICATION, "Peer");
        }
        break;
    case LOGIN_SCRAM:
    case LOGIN_MD5:
        ask_for_password(protocol, method == LOGIN_MD5);
        break;
    }
}

static void handle_startup(struct protocol *protocol, uint32_t version, struct message packet) {
    if (version >> 16 != 3) {
        protocol_fail(protocol, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "unsupported frontend protocol %u.%u: server supports 3.0 to 3.0",
                      version >> 16, version & 0xffff);
        return;
    }
    if (protocol->refusal) {
        protocol_fail(protocol, SQLSTATE_TOO_MANY_CONNECTIONS, "%s", protocol->refusal);
        return;
    }
    struct login *login = protocol->login = calloc(1, sizeof *login);
    if (!login) {
        protocol_fail(protocol, SQLSTATE_OUT_OF_MEMORY, "out of memory");
        return;
    }
    read_parameters(protocol, packet);
    if (protocol->phase == PHASE_CLOSED) {
        return;
    }
    if (!login->user[0]) {
        protocol_fail(protocol, SQLSTATE_INVALID_AUTHORIZATION_SPECIFICATION,
                      "no PostgreSQL user name specified in startup packet");
        return;
    }
    if (!login->database[0]) {
        strcpy(login->database, login->user);
    }
    negotiate_version(protocol, version, packet);
    authenticate(protocol);
}

static enum protocol_need handle_opening(struct protocol *protocol, struct message *packet) {
    uint32_t code = message_u32(packet);
    if (code == TLS_REQUEST && !protocol->asked_for_tls && message_end(packet)) {
        protocol->asked_for_tls = true;
        return answer_encryption_request(protocol,
                                         protocol->host->offers_tls && protocol->link.address);
    }
    if (code == GSS_REQUEST && !protocol->asked_for_gss && message_end(packet)) {
        protocol->asked_for_gss = true;
        return answer_encryption_request(protocol, false);
    }
    if (code == CANCEL_REQUEST) {
        handle_cancel(protocol, packet);
    } else {
        handle_startup(protocol, code, *packet);
    }
    return PROTOCOL_NEEDS_INPUT;
}

/* Ends the message that a step of SCRAM has filled in, or replaces it by the step's failure. */
static bool conclude_step(struct protocol *protocol, enum scram_result result) {
    const struct login *login = protocol->login;
    switch (result) {
    case SCRAM_OK:
        reply_end(protocol);
        return true;
    case SCRAM_DENIED:
        deny_login(protocol, SQLSTATE_INVALID_PASSWORD, "password");
        break;
    case SCRAM_UNBOUND:
        protocol_fail(protocol, SQLSTATE_INVALID_AUTHORIZATION_SPECIFICATION,
                      "SCRAM channel binding check failed");
        break;
    case SCRAM_MALFORMED:
        reply_report(protocol,
                     &(struct error){SQLSTATE_PROTOCOL_VIOLATION, "malformed SCRAM message",
                                     login->scram.fault, .severity = SEVERITY_FATAL});
        break;
    }
    return false;
}

static void handle_sasl_initial(struct protocol *protocol, struct message *message) {
    struct scram *scram = &protocol->login->scram;
    struct slice mechanism = message_string(message);
    struct slice first = message_bytes(message, message_u32(message));
    bool plus =
        scram->certificate_hash.len > 0 && slice_equal(mechanism, SLICE(SCRAM_MECHANISM_PLUS));
    if (!message_end(message) || (!plus && !slice_equal(mechanism, SLICE(SCRAM_MECHANISM)))) {
        protocol_fail(protocol, SQLSTATE_PROTOCOL_VIOLATION, "%s",
                      message->fault ? message->fault
                                     : "client selected an invalid SASL authentication mechanism");
        return;
    }
    uint8_t random[NONCE_BYTES];
    struct buffer nonce = {0};
    if (RAND_bytes(random, sizeof random) == 1) {
        password_base64_encode(&nonce, random, sizeof random);
    }
    if (nonce.len == 0) {
        protocol_fail(protocol, SQLSTATE_INTERNAL_ERROR, "could not generate random nonce");
    } else if (conclude_step(protocol,
                             scram_first(scram, plus, first, buffer_contents(&nonce),
                                         begin_authentication(protocol, AUTH_SASL_CONTINUE)))) {
        protocol->phase = PHASE_SASL_FINAL;
    }
    buffer_free(&nonce);
}

static void handle_sasl_final(struct protocol *protocol, struct message *message) {
    struct buffer *out = begin_authentication(protocol, AUTH_SASL_FINAL);
    if (conclude_step(protocol, scram_final(&protocol->login->scram, message->rest, out))) {
        accept_login(protocol);
    }
}

static void handle_md5_response(struct protocol *protocol, struct message *message) {
    const char *expected = protocol->login->md5_response;
    struct slice response = message_string(message);
    if (message_end(message) && expected[0] && response.len == strlen(expected) &&
        CRYPTO_memcmp(response.data, expected, response.len) == 0) {
        accept_login(protocol);
    } else {
        deny_login(protocol, SQLSTATE_INVALID_PASSWORD, "password");
    }
}

enum protocol_need login_handle(struct protocol *protocol, struct message *message) {
    if (protocol->phase == PHASE_STARTUP) {
        return handle_opening(protocol, message);
    }
    if (message->type == 'X') {
        protocol->phase = PHASE_CLOSED;
    } else if (protocol->phase == PHASE_MD5) {
        handle_md5_response(protocol, message);
    } else if (protocol->phase == PHASE_SASL_INITIAL) {
        handle_sasl_initial(protocol, message);
    } else {
        handle_sasl_final(protocol, message);
    }
    return PROTOCOL_NEEDS_INPUT;
}

/* The items are on the heap, and NULL if memory ran out. */
static struct name_list list_settings(const struct buffer *settings) {
    enum { SHORTEST_SETTING_BYTES = sizeof "=" };
    size_t most = settings->len / SHORTEST_SETTING_BYTES + 1;
    struct name_list list = {settings->failed ? NULL : calloc(most, sizeof *list.items)};
    for (size_t at = 0; list.items && at < settings->len; at += strlen(settings->data + at) + 1) {
        list.items[list.count++] = settings->data + at;
    }
    return list;
}

void login_start_session(struct protocol *protocol) {
    struct session *session = protocol->session;
    struct login *login = protocol->login;
    struct name_list settings = list_settings(&login->settings);
    if (!settings.items) {
        protocol_fail(protocol, SQLSTATE_OUT_OF_MEMORY, "out of memory");
    } else if (session_start(session, login->user, login->database, settings) != SESSION_OK) {
        struct error error = *session_error(session);
        error.severity = SEVERITY_FATAL;
        reply_report(protocol, &error);
    } else {
        session_poll(session);
        struct buffer *out = reply_begin(protocol, 'K');
        buffer_be32(out, (uint32_t)session_id(session));
        buffer_be32(out, cancel_key(protocol->host, session_id(session)));
        reply_end(protocol);
        protocol->phase = PHASE_COMMANDS;
        reply_ready(protocol);
    }
    free(settings.items);
    login_free(protocol);
}
