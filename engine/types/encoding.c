#include "types/encoding.h"

#include <iconv.h>

struct encoding {
    const char *name;
    const char *iconv_name; /* NULL where iconv has no such encoding */
    int max_character_bytes;
    const char *aliases; /* in lower case, without punctuation */
};

enum { SQL_ASCII = 0, UTF8 = 6 };

/* In the order of PostgreSQL's numbers. */
static const struct encoding encodings[] = {
    {"SQL_ASCII", NULL, 1, "sqlascii"},
    {"EUC_JP", "EUC-JP-MS", 3, "eucjp"},
    {"EUC_CN", "EUC-CN", 3, "euccn"},
    {"EUC_KR", "EUC-KR", 3, "euckr"},
    {"EUC_TW", "EUC-TW", 4, "euctw"},
    {"EUC_JIS_2004", "EUC-JISX0213", 3, "eucjis2004"},
    {"UTF8", "UTF-8", 4, "utf8 unicode"},
    {"MULE_INTERNAL", NULL, 4, "muleinternal"},
    {"LATIN1", "ISO-8859-1", 1, "latin1 iso88591"},
    {"LATIN2", "ISO-8859-2", 1, "latin2 iso88592"},
    {"LATIN3", "ISO-8859-3", 1, "latin3 iso88593"},
    {"LATIN4", "ISO-8859-4", 1, "latin4 iso88594"},
    {"LATIN5", "ISO-8859-9", 1, "latin5 iso88599"},
    {"LATIN6", "ISO-8859-10", 1, "latin6 iso885910"},
    {"LATIN7", "ISO-8859-13", 1, "latin7 iso885913"},
    {"LATIN8", "ISO-8859-14", 1, "latin8 iso885914"},
    {"LATIN9", "ISO-8859-15", 1, "latin9 iso885915"},
    {"LATIN10", "ISO-8859-16", 1, "latin10 iso885916"},
    {"WIN1256", "CP1256", 1, "win1256 windows1256"},
    {"WIN1258", "CP1258", 1, "win1258 windows1258 abc tcvn tcvn5712 vscii"},
    {"WIN866", "CP866", 1, "win866 windows866 alt"},
    {"WIN874", "CP874", 1, "win874 windows874"},
    {"KOI8R", "KOI8-R", 1, "koi8r koi8"},
    {"WIN1251", "CP1251", 1, "win1251 windows1251 win"},
    {"WIN1252", "CP1252", 1, "win1252 windows1252"},
    {"ISO_8859_5", "ISO-8859-5", 1, "iso88595"},
    {"ISO_8859_6", "ISO-8859-6", 1, "iso88596"},
    {"ISO_8859_7", "ISO-8859-7", 1, "iso88597"},
    {"ISO_8859_8", "ISO-8859-8", 1, "iso88598"},
    {"WIN1250", "CP1250", 1, "win1250 windows1250"},
    {"WIN1253", "CP1253", 1, "win1253 windows1253"},
    {"WIN1254", "CP1254", 1, "win1254 windows1254"},
    {"WIN1255", "CP1255", 1, "win1255 windows1255"},
    {"WIN1257", "CP1257", 1, "win1257 windows1257"},
    {"KOI8U", "KOI8-U", 1, "koi8u"},
    {"SJIS", "CP932", 2, "sjis mskanji shiftjis win932 windows932"},
    {"BIG5", "BIG5", 2, "big5 win950 windows950"},
    {"GBK", "GBK", 2, "gbk win936 windows936"},
    {"UHC", "UHC", 2, "uhc win949 windows949"},
    {"GB18030", "GB18030", 4, "gb18030"},
    {"JOHAB", "JOHAB", 3, "johab"},
    {"SHIFT_JIS_2004", "SHIFT_JISX0213", 2, "shiftjis2004"},
};

const struct encoding *encoding_named(const char *name) {
    char plain[NAME_MAX_BYTES];
    size_t len = 0;
    for (; *name && len < sizeof plain; name++) {
        if (ascii_is_alpha(*name) || ascii_is_digit(*name)) {
            plain[len++] = ascii_lower(*name);
        }
    }
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        struct slice rest = slice_of_string(encodings[i].aliases), alias;
        while (slice_cut(&rest, ' ', &alias)) {
            if (slice_equal(alias, slice_of(plain, len))) {
                return &encodings[i];
            }
        }
    }
    return NULL;
}

const struct encoding *encoding_numbered(int64_t number) {
    return (uint64_t)number < COUNT_OF(encodings) ? &encodings[number] : NULL;
}

int encoding_number(const struct encoding *encoding) {
    return encoding ? (int)(encoding - encodings) : UTF8;
}

const char *encoding_name(const struct encoding *encoding) {
    return encodings[encoding_number(encoding)].name;
}

int encoding_max_character_bytes(const struct encoding *encoding) {
    return encodings[encoding_number(encoding)].max_character_bytes;
}

bool encoding_is_utf8(const struct encoding *encoding) { return encoding_number(encoding) == UTF8; }

/* A SQL_ASCII client is given UTF-8 as it is, and must send the same. */
static bool needs_conversion(const struct encoding *encoding) {
    return !encoding_is_utf8(encoding) && encoding_number(encoding) != SQL_ASCII;
}

/* The bytes of the first character, as "0xc3 0x28". */
static const char *show_character(struct query *query, const struct encoding *encoding,
                                  struct slice rest) {
    uint8_t lead = (uint8_t)rest.data[0];
    size_t width = lead < 0x80 || encoding_max_character_bytes(encoding) == 1 ? 1 : 2;
    if (encoding_is_utf8(encoding)) {
        width = lead < 0xf8 ? utf8_width((char)lead) : 1;
    }
    struct buffer shown = buffer_in(query->arena);
    for (size_t i = 0; i < MIN(width, rest.len); i++) {
        buffer_format(&shown, "%s0x%02x", i ? " " : "", (uint8_t)rest.data[i]);
    }
    return buffer_terminate(&shown);
}

void encoding_raise_invalid(struct query *query, const struct encoding *encoding,
                            struct slice rest) {
    err_raise(query, SQLSTATE_CHARACTER_NOT_IN_REPERTOIRE,
              "invalid byte sequence for encoding \"%s\": %s", encoding_name(encoding),
              show_character(query, encoding, rest));
}

static iconv_t open_converter(struct query *query, const struct encoding *from,
                              const struct encoding *to) {
    iconv_t converter = (iconv_t)-1;
    if (from->iconv_name && to->iconv_name) {
        converter = iconv_open(to->iconv_name, from->iconv_name);
    }
    if (converter == (iconv_t)-1) {
        err_raise_unsupported(query, "conversion between %s and %s", from->name, to->name);
    }
    return converter;
}

static struct slice convert(struct query *query, const struct encoding *from,
                            const struct encoding *to, struct slice bytes) {
    /* Room for the worst case, so that nothing raises while the converter is open. */
    size_t capacity = bytes.len * (encoding_is_utf8(to) ? 3 : 2) + 16;
    char *start = arena_alloc(query->arena, capacity), *end = start, *in = (char *)bytes.data;
    size_t left = bytes.len;
    iconv_t converter = open_converter(query, from, to);
    if (iconv(converter, &in, &left, &end, &capacity) != (size_t)-1) {
        iconv(converter, NULL, NULL, &end, &capacity);
    }
    iconv_close(converter);
    if (left > 0 && encoding_is_utf8(to) && from->max_character_bytes > 1) {
        encoding_raise_invalid(query, from, slice_of(in, left));
    }
    if (left > 0) {
        err_raise(query, SQLSTATE_UNTRANSLATABLE_CHARACTER,
                  "character with byte sequence %s in encoding \"%s\" has no equivalent in "
                  "encoding \"%s\"",
                  show_character(query, from, slice_of(in, left)), from->name, to->name);
    }
    return slice_of(start, (size_t)(end - start));
}

struct slice encoding_to_utf8(struct query *query, const struct encoding *from,
                              struct slice bytes) {
    if (!needs_conversion(from)) {
        utf8_validate(query, bytes);
        return bytes;
    }
    if (bytes.len > 0 && memchr(bytes.data, '\0', bytes.len)) {
        encoding_raise_invalid(query, from, SLICE("\0"));
    }
    return utf8_is_ascii(bytes) ? bytes : convert(query, from, &encodings[UTF8], bytes);
}

struct slice encoding_from_utf8(struct query *query, const struct encoding *to, struct slice text) {
    return !needs_conversion(to) || utf8_is_ascii(text)
               ? text
               : convert(query, &encodings[UTF8], to, text);
}

struct slice encoding_receive_text(struct query *query, struct slice bytes) {
    return encoding_to_utf8(query, query->settings->client_encoding, bytes);
}

void encoding_send_text(struct query *query, struct slice text, struct buffer *out) {
    buffer_slice(out, encoding_from_utf8(query, query->settings->client_encoding, text));
}
