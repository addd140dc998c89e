#include "storage/leaf_form.h"

#include "storage/node.h"

enum {
    MIN_ENTRIES = 8,
    MAX_ENTRIES = NODE_ROOM / (sizeof(struct node_slot) + sizeof(uint16_t)),
    MAX_FIELDS = 128,
    KEY_FIELDS = 2,
    WORD_BITS = 64,
    MAX_SHIFTED_BITS = 56, /* wider numbers take whole words, so that one load gets any */
    MAX_FIELD_HEAD_BYTES = 1 + 4 * VARINT_MAX_BYTES,
};

enum { FIELD_HAS_TEXT = 1, FIELD_RISES = 2, FIELD_WIDTH_SHIFT = 2 };

static unsigned rounded_width(unsigned width) {
    return width > MAX_SHIFTED_BITS ? WORD_BITS : width;
}

/* --- Taking apart --- */

struct parting {
    struct leaf_form *form;
    unsigned count;
    struct slice rests[MAX_ENTRIES]; /* of the values */

    /* The field at hand. */
    uint64_t numbers[MAX_ENTRIES];
    uint8_t varint_bytes[MAX_ENTRIES];
    bool rises;
    uint64_t least, factor; /* of its steps */
    unsigned width;
};

static bool is_zero(const char *bytes, size_t count) {
    return count == 0 || (!bytes[0] && memcmp(bytes, bytes + 1, count - 1) == 0);
}

/* Returns where the first cell ends, or zero. The page may be of any kind. */
static size_t end_of_ordered_cells(const struct node *node) {
    size_t start = node->heap;
    if (node->count < MIN_ENTRIES || sizeof *node + node->count * sizeof node->slots[0] > start) {
        return 0;
    }
    for (unsigned i = node->count; i-- > 0;) {
        if (node->slots[i].offset != start || start + sizeof(uint16_t) > PAGE_BYTES) {
            return 0;
        }
        start += sizeof(uint16_t) + node->slots[i].key_len + node_value(node, i).len;
        if (start > PAGE_BYTES || node->slots[i].head != node_head(node, node_key(node, i))) {
            return 0;
        }
    }
    return is_zero((const char *)&node->slots[node->count], node_gap(node)) ? start : 0;
}

static void add_text(struct leaf_form *form, const void *bytes, size_t count) {
    memcpy(form->text + form->text_bytes, bytes, count);
    form->text_bytes += count;
}

static uint64_t common_divisor(uint64_t a, uint64_t b) {
    while (b) {
        uint64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

/* What is stored for an entry. The first of a rising field takes the step of the second. */
static uint64_t step_of(const struct parting *self, unsigned entry) {
    const uint64_t *numbers = self->numbers + entry;
    return !self->rises ? numbers[0] : entry ? numbers[0] - numbers[-1] : numbers[1] - numbers[0];
}

static void measure_field(struct parting *self) {
    self->rises = self->numbers[0] < self->numbers[self->count - 1];
    for (unsigned i = 1; i < self->count && self->rises; i++) {
        self->rises = self->numbers[i - 1] <= self->numbers[i];
    }
    uint64_t least = UINT64_MAX, greatest = 0, factor = 0;
    for (unsigned i = 0; i < self->count; i++) {
        least = MIN(least, step_of(self, i));
        greatest = MAX(greatest, step_of(self, i));
    }
    for (unsigned i = 0; i < self->count && factor != 1 && least < greatest; i++) {
        factor = common_divisor(step_of(self, i) - least, factor);
    }
    self->least = least;
    self->factor = factor;
    self->width =
        factor ? rounded_width(WORD_BITS - __builtin_clzll((greatest - least) / factor)) : 0;
}

static size_t packed_bytes(unsigned count, unsigned width) {
    return ((size_t)count * width + 7) / 8;
}

/* Adds the field at hand, which has been measured, and whose text is all from `text_start` on. */
static bool add_field(struct parting *self, size_t text_start) {
    struct leaf_form *form = self->form;
    size_t bytes = packed_bytes(self->count, self->width),
           text_bytes = form->text_bytes - text_start;
    if (form->number_bytes + MAX_FIELD_HEAD_BYTES + bytes > PAGE_BYTES) {
        return false;
    }
    char *to = form->numbers + form->number_bytes;
    *to++ = (char)(MIN(self->width, MAX_SHIFTED_BITS + 1U) << FIELD_WIDTH_SHIFT |
                   (self->rises ? FIELD_RISES : 0) | (text_bytes ? FIELD_HAS_TEXT : 0));
    to = text_bytes ? varint_store(to, text_bytes) : to;
    to = self->rises ? varint_store(to, self->numbers[0] - step_of(self, 0)) : to;
    to = varint_store(to, self->least);
    to = self->width ? varint_store(to, self->factor) : to;
    form->number_bytes = (size_t)(to - form->numbers) + bytes;
    form->numbers[0]++;
    uint64_t pending = 0;
    for (unsigned i = 0, filled = 0; self->width && i < self->count; i++) {
        pending |= (step_of(self, i) - self->least) / self->factor << filled;
        filled += self->width;
        store_u64(to, pending);
        to += filled / 8;
        pending = filled == WORD_BITS ? 0 : pending >> filled / 8 * 8;
        filled %= 8;
    }
    return true;
}

static bool add_keys(struct parting *self, const struct node *node) {
    struct slice previous = {0};
    for (unsigned i = 0; i < self->count; i++) {
        struct slice key = node_key(node, i);
        size_t shared = 0;
        while (shared < MIN(key.len, previous.len) && key.data[shared] == previous.data[shared]) {
            shared++;
        }
        self->numbers[i] = shared;
        previous = key;
    }
    measure_field(self);
    size_t text_start = self->form->text_bytes;
    if (!add_field(self, text_start)) {
        return false;
    }
    for (unsigned i = 0; i < self->count; i++) {
        struct slice rest = slice_skip(node_key(node, i), self->numbers[i]);
        add_text(self->form, rest.data, rest.len);
        self->numbers[i] = rest.len;
    }
    measure_field(self);
    return add_field(self, text_start);
}

/* Returns its bytes, or zero unless they are what varint_store would write. */
static unsigned read_varint(struct slice from, uint64_t *number) {
    *number = 0;
    for (unsigned i = 0; i < MIN(from.len, VARINT_MAX_BYTES); i++) {
        uint8_t byte = (uint8_t)from.data[i];
        *number |= (uint64_t)(byte & 0x7f) << 7 * i;
        if (byte < 0x80) {
            return (i > 0 && byte == 0) || (i == VARINT_MAX_BYTES - 1 && byte > 1) ? 0 : i + 1;
        }
    }
    return 0;
}

/* Whether `number` announces all that follows it, or bytes that begin as text does. */
static bool announces_text(uint64_t number, struct slice following) {
    enum { TESTED_BYTES = 8, FIRST_LEAD_BYTE = 0xc2 };
    const uint8_t *bytes = (const uint8_t *)following.data;
    size_t len = number / 2;
    if (number % 2 || len >= following.len) {
        return number % 2 == 0 && len == following.len;
    }
    for (size_t i = 0; i < MIN(len, TESTED_BYTES); i++) {
        if (bytes[i] < ' ') {
            return false;
        }
    }
    return len == 0 || bytes[0] < 0x80 || (len > 1 && bytes[0] >= FIRST_LEAD_BYTE);
}

/* Takes the next varint off each value. False if the values have ended, or no longer agree. */
static bool take_field(struct parting *self) {
    enum { TELLING_NUMBER = 12, TOLERATED_SHARE = 4 };
    unsigned texts = 0, long_texts = 0;
    size_t plain_bytes = 0;
    for (unsigned i = 0; i < self->count; i++) {
        unsigned bytes = read_varint(self->rests[i], &self->numbers[i]);
        if (!bytes) {
            return false;
        }
        bool is_text = announces_text(self->numbers[i], slice_skip(self->rests[i], bytes));
        texts += is_text;
        long_texts += is_text && self->numbers[i] >= TELLING_NUMBER;
        plain_bytes += self->varint_bytes[i] = (uint8_t)bytes;
    }
    bool has_text = texts == self->count;
    measure_field(self);
    if ((!has_text && long_texts > self->count - self->count / TOLERATED_SHARE) ||
        packed_bytes(self->count, self->width) > 3 * plain_bytes) {
        return false;
    }
    size_t text_start = self->form->text_bytes;
    for (unsigned i = 0; has_text && i < self->count; i++) {
        add_text(self->form, self->rests[i].data + self->varint_bytes[i], self->numbers[i] / 2);
    }
    if (!add_field(self, text_start)) {
        self->form->text_bytes = text_start;
        return false;
    }
    for (unsigned i = 0; i < self->count; i++) {
        self->rests[i] = slice_skip(self->rests[i],
                                    self->varint_bytes[i] + (has_text ? self->numbers[i] / 2 : 0));
    }
    return true;
}

static bool add_rests(struct parting *self) {
    size_t text_start = self->form->text_bytes;
    for (unsigned i = 0; i < self->count; i++) {
        add_text(self->form, self->rests[i].data, self->rests[i].len);
        self->numbers[i] = self->rests[i].len;
    }
    measure_field(self);
    return add_field(self, text_start);
}

bool leaf_take_apart(const void *page, struct leaf_form *form) {
    const struct node *node = page;
    size_t cells_end = end_of_ordered_cells(node);
    if (!cells_end) {
        return false;
    }
    form->numbers[0] = 0;
    form->number_bytes = 1;
    form->text_bytes = 0;
    add_text(form, node, sizeof *node);
    add_text(form, &(uint16_t){(uint16_t)(PAGE_BYTES - cells_end)}, sizeof(uint16_t));
    add_text(form, (const char *)page + cells_end, PAGE_BYTES - cells_end);

    struct parting self;
    self.form = form;
    self.count = node->count;
    for (unsigned i = 0; i < self.count; i++) {
        self.rests[i] = node_value(node, i);
    }
    if (!add_keys(&self, node)) {
        return false;
    }
    while ((uint8_t)form->numbers[0] < MAX_FIELDS - 1 && take_field(&self)) {
    }
    return add_rests(&self);
}

/* --- Putting together --- */

struct field {
    const char *bits, *text; /* the text is NULL if it has none, and moves on as it is used */
    uint64_t least, factor, mask;
    uint64_t base;    /* what the next step is added to */
    uint64_t carried; /* a mask for what the base then becomes */
    unsigned width;
};

static void read_fields(const char *from, const char *text, unsigned entries, struct field *fields,
                        unsigned count) {
    for (struct field *field = fields; field < fields + count; field++) {
        uint8_t head = (uint8_t)*from++;
        uint64_t text_bytes = 0;
        *field = (struct field){.width = rounded_width(head >> FIELD_WIDTH_SHIFT),
                                .text = head & FIELD_HAS_TEXT ? text : NULL,
                                .carried = head & FIELD_RISES ? UINT64_MAX : 0};
        from = field->text ? varint_load(from, &text_bytes) : from;
        from = field->carried ? varint_load(from, &field->base) : from;
        from = varint_load(from, &field->least);
        field->bits = field->width ? varint_load(from, &field->factor) : from;
        field->mask = field->width ? UINT64_MAX >> (WORD_BITS - field->width) : 0;
        from = field->bits + packed_bytes(entries, field->width);
        text += text_bytes;
    }
}

/* Once for each entry, in order. */
static ALWAYS_INLINE uint64_t take_number(struct field *field, size_t entry) {
    size_t bit = entry * field->width;
    uint64_t code = load_u64(field->bits + bit / 8) >> bit % 8 & field->mask;
    uint64_t number = field->base + field->least + code * field->factor;
    field->base = number & field->carried;
    return number;
}

static ALWAYS_INLINE char *take_text(struct field *field, size_t bytes, char *to) {
    if (!field->text) {
        return to;
    }
    field->text += bytes;
    return mempcpy(to, field->text - bytes, bytes);
}

void leaf_put_together(const char *numbers, const char *text, void *page) {
    struct node *node = memcpy(page, text, sizeof *node);
    text += sizeof *node + sizeof(uint16_t);
    size_t end_bytes = load_u16(text - sizeof(uint16_t)), offset = PAGE_BYTES - end_bytes;
    memcpy((char *)page + offset, text, end_bytes);

    struct field fields[MAX_FIELDS];
    unsigned count = (uint8_t)numbers[0];
    assert(count > KEY_FIELDS && count <= MAX_FIELDS);
    read_fields(numbers + 1, text + end_bytes, node->count, fields, count);
    struct field *rest = &fields[count - 1];
    char cell[PAGE_BYTES], *key = cell + sizeof(uint16_t); /* each key is written over the last */
    for (unsigned i = 0; i < node->count; i++) {
        char *value =
            take_text(&fields[1], take_number(&fields[1], i), key + take_number(fields, i));
        char *to = value;
        for (struct field *field = fields + KEY_FIELDS; field < rest; field++) {
            uint64_t number = take_number(field, i);
            to = take_text(field, number / 2, varint_store(to, number));
        }
        to = take_text(rest, take_number(rest, i), to);
        store_u16(cell, (uint16_t)(to - value));
        offset -= (size_t)(to - cell);
        memcpy((char *)page + offset, cell, (size_t)(to - cell));
        struct slice whole_key = slice_of(key, (size_t)(value - key));
        node->slots[i] = (struct node_slot){node_head(node, whole_key), (uint16_t)offset,
                                            (uint16_t)whole_key.len};
    }
    memset(&node->slots[node->count], 0, node_gap(node));
}
