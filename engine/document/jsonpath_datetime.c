#include "document/jsonpath_datetime.h"

#include "document/json_convert.h"
#include "functions/datetime_template.h"
#include "types/datetime.h"

static bool has_date(const struct type *type) {
    return type == &type_date || type == &type_timestamp || type == &type_timestamptz;
}

static bool has_zone(const struct type *type) {
    return type == &type_timetz || type == &type_timestamptz;
}

struct jsonpath_item jsonpath_item_from_value(struct query *query, const struct type *type,
                                              struct value value) {
    type = type_base(type);
    struct jsonpath_item item = {jsonb_from_value(query, type, value)};
    if (!value.is_null && (has_date(type) || type == &type_time || type == &type_timetz)) {
        item.moment = ARENA_NEW(query->arena, struct jsonpath_moment, type, value.datum);
    }
    return item;
}

/* The one ISO 8601 template that could match, going by the text's punctuation. */
static struct slice iso_template(struct query *query, struct slice text) {
    const char *string = arena_string(query->arena, text), *clock = strchr(string, ':');
    if (!clock) {
        return SLICE("yyyy-mm-dd");
    }
    const char *dash = strchr(string, '-'), *zone = strpbrk(clock, "+- ");
    const char *date = !dash || dash > clock ? ""
                       : strchr(string, 'T') ? "yyyy-mm-dd\"T\""
                                             : "yyyy-mm-dd ";
    return slice_of_string(query_format(query, "%sHH24:MI:SS%s%s", date,
                                        strchr(clock, '.') ? ".US" : "",
                                        !zone               ? ""
                                        : strchr(zone, ':') ? "TZH:TZM"
                                                            : "TZH"));
}

struct iso_attempt {
    struct slice text;
    struct template_reading reading;
};

static void read_iso(struct query *query, void *context) {
    struct iso_attempt *attempt = context;
    attempt->reading =
        template_read_exactly(query, attempt->text, iso_template(query, attempt->text));
}

/* A timestamp is shown at the offset that it was written with, not in the session's zone. */
static struct slice show_at_offset(struct query *query, struct template_reading reading) {
    struct buffer text = buffer_in(query->arena);
    int64_t local =
        timestamp_checked(query, reading.datum.i64 + (int128)reading.offset * US_PER_SECOND);
    datetime_output_xsd(query, &type_timestamp, datum_i64(local), &text);
    struct slice era = SLICE(" BC");
    bool has_era = memmem(text.data, text.len, era.data, era.len);
    text.len -= has_era ? era.len : 0;
    int minutes = (reading.offset < 0 ? -reading.offset : reading.offset) / 60;
    buffer_format(&text, "%c%02d:%02d%s", reading.offset < 0 ? '-' : '+', minutes / 60,
                  minutes % 60, has_era ? era.data : "");
    return buffer_contents(&text);
}

struct jsonpath_item jsonpath_parse_moment(struct query *query, struct slice text,
                                           struct slice template) {
    struct iso_attempt attempt = {text};
    if (template.data) {
        attempt.reading = template_read_exactly(query, text, template);
    } else if (!jsonpath_try(query, read_iso, &attempt)) {
        err_raise_with(
            query,
            (struct error){
                SQLSTATE_INVALID_ARGUMENT_FOR_SQL_JSON_DATETIME_FUNCTION,
                .hint = "Use a datetime template argument to specify the input data format."},
            "datetime format is not recognized: \"%.*s\"", SLICE_ARG(text));
    }
    struct template_reading reading = attempt.reading;
    struct buffer shown = buffer_in(query->arena);
    if (reading.type == &type_timestamptz) {
        buffer_slice(&shown, show_at_offset(query, reading));
    } else {
        datetime_output_xsd(query, reading.type, reading.datum, &shown);
    }
    return (struct jsonpath_item){
        jsonb_from_string(query, buffer_contents(&shown)),
        ARENA_NEW(query->arena, struct jsonpath_moment, reading.type, reading.datum)};
}

/* In microseconds, with room for dates beyond the last timestamp. */
static int128 position_in_time(struct query *query, const struct jsonpath_moment *moment,
                               bool in_utc) {
    int64_t value = moment->datum.i64;
    bool is_date = moment->type == &type_date;
    if (is_date ? !date_is_finite(value) : !timestamp_is_finite(value)) {
        return (value < 0 ? -1 : 1) * ((int128)1 << 100);
    }
    struct wall_time wall = is_date ? (struct wall_time){value} : wall_time_of(value);
    return in_utc && !has_zone(moment->type) ? wall_time_instant(query->settings->time_zone, wall)
                                             : wall_time_us(wall);
}

static union datum as_timetz(struct query *query, const struct jsonpath_moment *moment) {
    if (moment->type == &type_timetz) {
        return moment->datum;
    }
    const struct time_zone *zone = query->settings->time_zone;
    struct wall_time today = wall_time_in_zone(zone, query->transaction_start_us);
    today.us = moment->datum.i64;
    int128 offset = (wall_time_us(today) - wall_time_instant(zone, today)) / US_PER_SECOND;
    return timetz_pack(query, (struct timetz){today.us, (int32_t)offset});
}

bool jsonpath_compare_moments(struct query *query, const struct jsonpath_moment *a,
                              const struct jsonpath_moment *b, bool uses_zone, int *order) {
    if (has_date(a->type) != has_date(b->type)) {
        return false;
    }
    bool mixes_zones = has_zone(a->type) != has_zone(b->type);
    if (mixes_zones && !uses_zone) {
        err_raise_with(query,
                       (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED,
                                      .hint = "Use *_tz() function for time zone support."},
                       "cannot convert value from %s to %s without time zone usage",
                       (has_zone(a->type) ? b : a)->type->name,
                       (has_zone(a->type) ? a : b)->type->name);
    }
    if (has_date(a->type)) {
        int128 x = position_in_time(query, a, mixes_zones),
               y = position_in_time(query, b, mixes_zones);
        *order = THREE_WAY(x, y);
    } else if (mixes_zones) {
        *order = type_compare(query, &type_timetz, NULL, as_timetz(query, a), as_timetz(query, b));
    } else {
        *order = type_compare(query, a->type, NULL, a->datum, b->datum);
    }
    return true;
}
