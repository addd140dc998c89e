/* generate.c: writes the analytical benchmarks' tables as tab-separated files. The TPC-H-style set
 * follows that specification's cardinalities and distributions; its comments are our own words.
 * Usage: generate tpch|events SCALE, in the folder that is to hold them. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define COUNT(array) (long)(sizeof(array) / sizeof((array)[0]))
#define PICK(array) ((array)[between(0, COUNT(array) - 1)])

enum {
    FIRST_DAY = 8035,
    LAST_DAY = 10591,
    CURRENT_DAY = 9298
}; /* 1992-01-01, 1998-12-31, 1995-06-17 */
enum { TEXT_BYTES = 16 << 20 };

static const char *const regions[] = {"AFRICA", "AMERICA", "ASIA", "EUROPE", "MIDDLE EAST"};
static const struct {
    const char *name;
    int region;
} nations[] = {{"ALGERIA", 0},      {"ARGENTINA", 1}, {"BRAZIL", 1}, {"CANADA", 1},
               {"EGYPT", 4},        {"ETHIOPIA", 0},  {"FRANCE", 3}, {"GERMANY", 3},
               {"INDIA", 2},        {"INDONESIA", 2}, {"IRAN", 4},   {"IRAQ", 4},
               {"JAPAN", 2},        {"JORDAN", 4},    {"KENYA", 0},  {"MOROCCO", 0},
               {"MOZAMBIQUE", 0},   {"PERU", 1},      {"CHINA", 2},  {"ROMANIA", 3},
               {"SAUDI ARABIA", 4}, {"VIETNAM", 2},   {"RUSSIA", 3}, {"UNITED KINGDOM", 3},
               {"UNITED STATES", 1}};
static const char *const segments[] = {"AUTOMOBILE", "BUILDING", "FURNITURE", "MACHINERY",
                                       "HOUSEHOLD"};
static const char *const priorities[] = {"1-URGENT", "2-HIGH", "3-MEDIUM", "4-NOT SPECIFIED",
                                         "5-LOW"};
static const char *const instructions[] = {"DELIVER IN PERSON", "COLLECT COD", "NONE",
                                           "TAKE BACK RETURN"};
static const char *const modes[] = {"REG AIR", "AIR", "RAIL", "SHIP", "TRUCK", "MAIL", "FOB"};
static const char *const grades[] = {"STANDARD", "SMALL", "MEDIUM", "LARGE", "ECONOMY", "PROMO"};
static const char *const finishes[] = {"ANODIZED", "BURNISHED", "PLATED", "POLISHED", "BRUSHED"};
static const char *const metals[] = {"TIN", "NICKEL", "BRASS", "STEEL", "COPPER"};
static const char *const sizes[] = {"SM", "LG", "MED", "JUMBO", "WRAP"};
static const char *const wrappings[] = {"CASE", "BOX", "BAG", "JAR", "PKG", "PACK", "CAN", "DRUM"};
static const char *const words[] = {
    "special", "requests", "pending",  "orders",   "quietly", "arrive",  "final",   "accounts",
    "regular", "packages", "express",  "deposits", "beside",  "the",     "careful", "invoices",
    "await",   "bold",     "pallets",  "slowly",   "among",   "even",    "crates",  "travel",
    "unusual", "receipts", "promptly", "across",   "idle",    "ledgers", "settle",  "silent",
    "parcels", "never",    "under",    "urgent",   "claims",  "garden",  "winter",  "market",
    "river",   "engine",   "recipe",   "ticket",   "weather", "music",   "camera",  "island",
    "school",  "coffee"};

static uint64_t seed = 1;
static char *text;

static uint64_t mix(uint64_t value) {
    value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9U;
    value = (value ^ (value >> 27)) * 0x94d049bb133111ebU;
    return value ^ (value >> 31);
}

static long between(long low, long high) {
    return low + (long)(mix(seed += 0x9e3779b97f4a7c15U) % (uint64_t)(high - low + 1));
}

/* Small numbers are far more likely, as with the popularity of pages. */
static long skewed(long count) {
    double share = (double)between(0, 999999999) / 1e9;
    return (long)(share * share * share * share * (double)count);
}

static void make_text(void) {
    text = malloc(TEXT_BYTES + 64);
    for (char *end = text; end < text + TEXT_BYTES;) {
        end = stpcpy(stpcpy(end, PICK(words)), " ");
    }
}

static void put_text(FILE *out, long shortest, long longest, char end) {
    fwrite(text + between(0, TEXT_BYTES - longest), 1, (size_t)between(shortest, longest), out);
    putc(end, out);
}

static void put_money(FILE *out, long cents, char end) {
    fprintf(out, "%s%ld.%02ld%c", cents < 0 ? "-" : "", labs(cents) / 100, labs(cents) % 100, end);
}

static void put_time(FILE *out, const char *format, time_t seconds) {
    char shown[32];
    struct tm parts;
    fwrite(shown, 1, strftime(shown, sizeof shown, format, gmtime_r(&seconds, &parts)), out);
}

static void put_day(FILE *out, long day) { put_time(out, "%F\t", day * 86400); }

static FILE *create(const char *table) {
    char name[64];
    snprintf(name, sizeof name, "%s.tsv", table);
    FILE *out = fopen(name, "w");
    if (!out) {
        perror(name);
        exit(1);
    }
    return out;
}

/* The address, nation, telephone and balance, which suppliers and customers share. */
static void put_party(FILE *out, const char *kind, long key) {
    fprintf(out, "%ld\t%s#%09ld\t", key, kind, key);
    for (long length = between(10, 40); length > 0; length--) {
        putc((int)between('a', 'z'), out);
    }
    long nation = between(0, 24);
    fprintf(out, "\t%ld\t%ld-%ld-%ld-%ld\t", nation, nation + 10, between(100, 999),
            between(100, 999), between(1000, 9999));
    put_money(out, between(-99999, 999999), '\t');
}

static void write_places_and_parties(long suppliers) {
    FILE *region = create("region"), *nation = create("nation"), *supplier = create("supplier"),
         *customer = create("customer");
    for (long i = 0; i < COUNT(regions); i++) {
        fprintf(region, "%ld\t%s\t", i, regions[i]);
        put_text(region, 31, 115, '\n');
    }
    for (long i = 0; i < COUNT(nations); i++) {
        fprintf(nation, "%ld\t%s\t%d\t", i, nations[i].name, nations[i].region);
        put_text(nation, 31, 114, '\n');
    }
    for (long key = 1; key <= suppliers; key++) {
        put_party(supplier, "Supplier", key);
        fputs(between(1, 2000) == 1 ? "Customer has Complaints " : "", supplier);
        put_text(supplier, 25, 76, '\n');
    }
    for (long key = 1; key <= suppliers * 15; key++) {
        put_party(customer, "Customer", key);
        fprintf(customer, "%s\t", PICK(segments));
        put_text(customer, 29, 116, '\n');
    }
}

static long retail_cents(long part) { return 90000 + part / 10 % 20001 + 100 * (part % 1000); }

static long supplier_of(long part, long choice, long suppliers) {
    return (part + choice * (suppliers / 4 + (part - 1) / suppliers)) % suppliers + 1;
}

static void write_parts(long suppliers) {
    enum { COLOURS = 92 };
    FILE *part = create("part"), *offer = create("partsupp");
    for (long key = 1; key <= suppliers * 20; key++) {
        fprintf(part, "%ld", key);
        for (int i = 0; i < 5; i++) {
            long colour = between(0, COLOURS - 1), maker = between(1, 5);
            fprintf(part, colour < 2 ? "%c%s" : "%c%s%ld", i ? ' ' : '\t',
                    colour == 0   ? "green"
                    : colour == 1 ? "forest"
                                  : "hue",
                    colour);
            if (i == 4) {
                fprintf(part, "\tManufacturer#%ld\tBrand#%ld%ld\t", maker, maker, between(1, 5));
            }
        }
        fprintf(part, "%s %s %s\t%ld\t%s %s\t", PICK(grades), PICK(finishes), PICK(metals),
                between(1, 50), PICK(sizes), PICK(wrappings));
        put_money(part, retail_cents(key), '\t');
        put_text(part, 5, 22, '\n');
        for (long choice = 0; choice < 4; choice++) {
            fprintf(offer, "%ld\t%ld\t%ld\t", key, supplier_of(key, choice, suppliers),
                    between(1, 9999));
            put_money(offer, between(100, 100000), '\t');
            put_text(offer, 49, 198, '\n');
        }
    }
}

/* Returns its charge in cents. */
static long put_line(FILE *out, long order, long number, long day, long suppliers,
                     long *open_lines) {
    long part = between(1, suppliers * 20), quantity = between(1, 50), discount = between(0, 10),
         tax = between(0, 8);
    long shipped = day + between(1, 121), received = shipped + between(1, 30),
         price = quantity * retail_cents(part);
    fprintf(out, "%ld\t%ld\t%ld\t%ld\t%ld\t", order, part,
            supplier_of(part, between(0, 3), suppliers), number, quantity);
    put_money(out, price, '\t');
    fprintf(out, "0.%02ld\t0.%02ld\t%c\t%c\t", discount, tax,
            received > CURRENT_DAY ? 'N' : "RA"[between(0, 1)], shipped > CURRENT_DAY ? 'O' : 'F');
    put_day(out, shipped);
    put_day(out, day + between(30, 90));
    put_day(out, received);
    fprintf(out, "%s\t%s\t", PICK(instructions), PICK(modes));
    put_text(out, 10, 43, '\n');
    *open_lines += shipped > CURRENT_DAY;
    return price * (100 - discount) * (100 + tax) / 10000;
}

static void write_orders(long suppliers) {
    FILE *orders = create("orders"), *lines = create("lineitem");
    for (long i = 1; i <= suppliers * 150; i++) {
        long key = i / 8 * 32 + i % 8, day = between(FIRST_DAY, LAST_DAY - 151),
             count = between(1, 7), total = 0, open_lines = 0;
        for (long number = 1; number <= count; number++) {
            total += put_line(lines, key, number, day, suppliers, &open_lines);
        }
        long customer =
            between(0, suppliers * 5 - 1) * 3 + between(1, 2); /* A third never order. */
        fprintf(orders, "%ld\t%ld\t%c\t", key, customer,
                open_lines == 0       ? 'F'
                : open_lines == count ? 'O'
                                      : 'P');
        put_money(orders, total, '\t');
        put_day(orders, day);
        fprintf(orders, "%s\tClerk#%09ld\t0\t", PICK(priorities), between(1, suppliers / 10 + 1));
        put_text(orders, 19, 78, '\n');
    }
}

static const char *word_of(long number, uint64_t salt) {
    return words[mix((uint64_t)number * 7 + salt) % COUNT(words)];
}

static void put_url(FILE *out, long page) {
    fprintf(out, "https://site%ld.example/%s/%s/%ld\t", page % 2000, word_of(page, 1),
            word_of(page, 2), page);
}

static void put_visitor(FILE *out, long user) {
    static const char *const browsers[] = {"Chrome", "Chrome", "Firefox", "Safari", "Edge"},
                             *const systems[] = {"Windows", "Android", "iOS", "macOS", "Linux"};
    uint64_t traits = mix((uint64_t)user);
    fprintf(out, "%lu\t%lu\t%lu\t%lu\tC%lu\tl%lu\t%s\t%s\t", traits >> 1,
            mix(traits + (uint64_t)between(0, 3)) >> 1, traits % 2000000011,
            traits % 97 * (traits % 41), traits % 60, traits % 12, browsers[traits % 5],
            systems[traits / 5 % 5]);
    fprintf(out, traits % 13 ? "\t" : "model %lu\t", traits % 150);
    fprintf(out, "%lu\t%lu\t", 320 + traits % 11 * 160, 480 + traits % 7 * 120);
}

static void write_events(long count) {
    enum { START = 1719792000, SPAN = 31 * 86400 }; /* July 2024 */
    FILE *out = create("events");
    for (long i = 0; i < count; i++) {
        time_t happened = START + i * SPAN / count;
        long page = skewed(count / 4), phrase = between(0, 7) ? -1 : skewed(count / 10);
        fprintf(out, "%lu\t", mix((uint64_t)i) >> 1);
        put_time(out, "%F %T\t%F\t", happened);
        fprintf(out, "%ld\t", page % 2000);
        put_visitor(out, skewed(count / 5));
        put_url(out, page);
        put_url(out, skewed(count / 4));
        fprintf(out, "All about %s and %s\t", word_of(page, 3), word_of(page, 4));
        fprintf(out, phrase < 0 ? "\t0\t" : "%s %s %ld\t%ld\t", word_of(phrase, 5),
                word_of(phrase, 6), phrase, 1 + skewed(30));
        fprintf(out, "%ld\t%ld\t%d\t%d\t%ld\t%ld\t%ld\t%ld\t%ld\t",
                between(0, 99) ? 0 : 1 + skewed(18), skewed(9), between(0, 11) == 0,
                between(0, 19) == 0, 20 + skewed(9000), between(500, 900000), between(0, 100),
                between(16, 80), between(0, 4));
        put_money(out, between(0, 49) ? 0 : between(1, 99999), '\n');
    }
}

int main(int argc, char **argv) {
    double scale = argc == 3 ? strtod(argv[2], NULL) : 0;
    if (scale < 0.01) {
        fprintf(stderr, "Usage: generate tpch|events SCALE, which is at least 0.01\n");
        return 2;
    }
    if (strcmp(argv[1], "events") == 0) {
        write_events((long)(scale * 5000000));
    } else {
        make_text();
        write_places_and_parties((long)(scale * 10000));
        write_parts((long)(scale * 10000));
        write_orders((long)(scale * 10000));
    }
    return fflush(NULL) != 0;
}
