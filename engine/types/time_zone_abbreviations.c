/* time_zone_abbreviations.c: the abbreviations that input accepts, as PostgreSQL's default set. */
#include <stdlib.h>

#include "types/time_zone_internal.h"

struct abbreviation {
    char name[8];
    int16_t minutes; /* east of Greenwich; where there is a zone, only used if tzdata lacks it */
    bool is_dst;
    const char *zone;
};

/* clang-format off */
static const struct abbreviation abbreviations[] = { /* sorted */
    {"ACDT", 630, true}, {"ACSST", 630, true}, {"ACST", 570}, {"ACT", -300}, {"ACWST", 525},
    {"ADT", -180, true}, {"AEDT", 660, true}, {"AESST", 660, true}, {"AEST", 600}, {"AFT", 270},
    {"AKDT", -480, true}, {"AKST", -540}, {"ALMST", 420, true}, {"ALMT", 360},
    {"AMST", 240, .zone = "Asia/Yerevan"}, {"AMT", -240}, {"ANAST", 720, .zone = "Asia/Anadyr"},
    {"ANAT", 720, .zone = "Asia/Anadyr"}, {"ARST", -180, .zone = "America/Argentina/Buenos_Aires"},
    {"ART", -180, .zone = "America/Argentina/Buenos_Aires"}, {"AST", -240}, {"AWSST", 540, true},
    {"AWST", 480}, {"AZOST", 0, true}, {"AZOT", -60}, {"AZST", 240, .zone = "Asia/Baku"},
    {"AZT", 240, .zone = "Asia/Baku"}, {"BDST", 120, true}, {"BDT", 360}, {"BNT", 480},
    {"BORT", 480}, {"BOT", -240}, {"BRA", -180}, {"BRST", -120, true}, {"BRT", -180},
    {"BST", 60, true}, {"BTT", 360}, {"CADT", 630, true}, {"CAST", 570}, {"CCT", 480},
    {"CDT", -300, true}, {"CEST", 120, true}, {"CET", 60}, {"CETDST", 120, true},
    {"CHADT", 825, true}, {"CHAST", 765}, {"CHUT", 600}, {"CKT", -600, .zone = "Pacific/Rarotonga"},
    {"CLST", -180, true}, {"CLT", -180, true, .zone = "America/Santiago"}, {"COT", -300},
    {"CST", -360}, {"CXT", 420}, {"DAVT", 420, .zone = "Antarctica/Davis"}, {"DDUT", 600},
    {"EASST", -300, true, .zone = "Pacific/Easter"}, {"EAST", -300, true, .zone = "Pacific/Easter"},
    {"EAT", 180}, {"EDT", -240, true}, {"EEST", 180, true}, {"EET", 120}, {"EETDST", 180, true},
    {"EGST", 0, true}, {"EGT", -60}, {"EST", -300}, {"FET", 180}, {"FJST", 780, true}, {"FJT", 720},
    {"FKST", -180, .zone = "Atlantic/Stanley"}, {"FKT", -180, .zone = "Atlantic/Stanley"},
    {"FNST", -60, true}, {"FNT", -120}, {"GALT", -360}, {"GAMT", -540},
    {"GEST", 240, .zone = "Asia/Tbilisi"}, {"GET", 240, .zone = "Asia/Tbilisi"}, {"GFT", -180},
    {"GILT", 720}, {"GMT", 0}, {"GYT", -240, .zone = "America/Guyana"}, {"HKT", 480}, {"HST", -600},
    {"ICT", 420}, {"IDT", 180, true}, {"IOT", 360, .zone = "Indian/Chagos"},
    {"IRKST", 480, .zone = "Asia/Irkutsk"}, {"IRKT", 480, .zone = "Asia/Irkutsk"}, {"IRT", 210},
    {"IST", 120}, {"JAYT", 540}, {"JST", 540}, {"KDT", 600, true}, {"KGST", 360, true},
    {"KGT", 360, .zone = "Asia/Bishkek"}, {"KOST", 660, .zone = "Pacific/Kosrae"},
    {"KRAST", 420, .zone = "Asia/Krasnoyarsk"}, {"KRAT", 420, .zone = "Asia/Krasnoyarsk"},
    {"KST", 540}, {"LHDT", 660, true, .zone = "Australia/Lord_Howe"}, {"LHST", 630}, {"LIGT", 600},
    {"LINT", 840, .zone = "Pacific/Kiritimati"}, {"LKT", 330, .zone = "Asia/Colombo"},
    {"MAGST", 660, .zone = "Asia/Magadan"}, {"MAGT", 660, .zone = "Asia/Magadan"}, {"MART", -570},
    {"MAWT", 300, .zone = "Antarctica/Mawson"}, {"MDT", -360, true}, {"MEST", 120, true},
    {"MESZ", 120, true}, {"MET", 60}, {"METDST", 120, true}, {"MEZ", 60}, {"MHT", 720},
    {"MMT", 390}, {"MPT", 600}, {"MSD", 240, true}, {"MSK", 180, .zone = "Europe/Moscow"},
    {"MST", -420}, {"MUST", 300, true}, {"MUT", 240}, {"MVT", 300}, {"MYT", 480},
    {"NDT", -150, true}, {"NFT", -210}, {"NOVST", 420, .zone = "Asia/Novosibirsk"},
    {"NOVT", 420, .zone = "Asia/Novosibirsk"}, {"NPT", 345}, {"NST", -210},
    {"NUT", -660, .zone = "Pacific/Niue"}, {"NZDT", 780, true}, {"NZST", 720}, {"NZT", 720},
    {"OMSST", 360, .zone = "Asia/Omsk"}, {"OMST", 360, .zone = "Asia/Omsk"}, {"PDT", -420, true},
    {"PET", -300}, {"PETST", 720, .zone = "Asia/Kamchatka"},
    {"PETT", 720, .zone = "Asia/Kamchatka"}, {"PGT", 600}, {"PHT", 480}, {"PKST", 360, true},
    {"PKT", 300}, {"PMDT", -120, true}, {"PMST", -180}, {"PONT", 660}, {"PST", -480}, {"PWT", 540},
    {"PYST", -180, true}, {"PYT", -180, .zone = "America/Asuncion"}, {"RET", 240},
    {"SADT", 630, true}, {"SAST", 120}, {"SCT", 240}, {"SGT", 480, .zone = "Asia/Singapore"},
    {"TAHT", -600}, {"TFT", 300}, {"TJT", 300}, {"TKT", 780, .zone = "Pacific/Fakaofo"},
    {"TMT", 300, .zone = "Asia/Ashgabat"}, {"TOT", 780}, {"TRUT", 600}, {"TVT", 720}, {"UCT", 0},
    {"ULAST", 540, true}, {"ULAT", 480, .zone = "Asia/Ulaanbaatar"}, {"UT", 0}, {"UTC", 0},
    {"UYST", -120, true}, {"UYT", -180}, {"UZST", 360, true}, {"UZT", 300},
    {"VET", -240, .zone = "America/Caracas"}, {"VLAST", 600, .zone = "Asia/Vladivostok"},
    {"VLAT", 600, .zone = "Asia/Vladivostok"}, {"VOLT", 180, .zone = "Europe/Volgograd"},
    {"VUT", 660}, {"WADT", 480, true}, {"WAKT", 720}, {"WAST", 420}, {"WAT", 60},
    {"WDT", 540, true}, {"WET", 0}, {"WETDST", 60, true}, {"WFT", 720}, {"WGST", -120, true},
    {"WGT", -180}, {"XJT", 360}, {"YAKST", 540, .zone = "Asia/Yakutsk"},
    {"YAKT", 540, .zone = "Asia/Yakutsk"}, {"YAPT", 600}, {"YEKST", 360, true},
    {"YEKT", 300, .zone = "Asia/Yekaterinburg"}, {"Z", 0}, {"ZULU", 0},
};
/* clang-format on */

static int compare_to_abbreviation(const void *name, const void *abbreviation) {
    return strcmp(name, ((const struct abbreviation *)abbreviation)->name);
}

bool zone_choice_abbreviated(struct slice abbreviation, struct zone_choice *choice) {
    char name[sizeof abbreviations[0].name] = {0};
    if (abbreviation.len >= sizeof name) {
        return false;
    }
    for (size_t i = 0; i < abbreviation.len; i++) {
        name[i] = ascii_upper(abbreviation.data[i]);
    }
    const struct abbreviation *found = bsearch(name, abbreviations, COUNT_OF(abbreviations),
                                               sizeof *abbreviations, compare_to_abbreviation);
    if (!found) {
        return false;
    }
    const struct time_zone *zone = found->zone ? time_zone_named(found->zone) : NULL;
    *choice = (struct zone_choice){zone, found->name, found->minutes * 60, found->is_dst};
    return true;
}

const char *time_zone_listed_abbreviation(size_t index) {
    return index < COUNT_OF(abbreviations) ? abbreviations[index].name : NULL;
}
