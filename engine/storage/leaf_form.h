/* leaf_form.h: a leaf taken apart by fields, which is far smaller once compressed than the page.
 * Values are mostly varints, some of which announce half as many bytes of text, and the values of a
 * leaf mostly agree on which. That is guessed from the page alone. A wrong guess costs space and
 * nothing else, because any page that is taken apart comes back byte for byte.
 *
 * A field has a number for each entry. The first is how much of its key it shares with the one
 * before, the second the length of the rest of the key, and the last the length of what is left of
 * the value after those between. Slots and lengths are not kept.
 *   numbers  a byte for the count of fields, and for each:
 *              a byte of width << 2 | rises << 1 | has text, where a width of 57 stands for 64
 *              varints for the bytes of its text, if any; what the first step is added to, if it
 *              rises; the least step; and the factor, unless the width is zero
 *              each (step - least) / factor in `width` bits. Unless it rises, a step is the number
 *   text     the page's header, a u16 length and that much of its end, and then each field's text
 */
#pragma once

#include "storage/extent.h"

struct leaf_form {
    size_t number_bytes, text_bytes;
    char numbers[PAGE_BYTES + sizeof(uint64_t)]; /* which are read by words */
    char text[PAGE_BYTES];
};

/* False unless it is a tree's page whose cells lie in order with nothing between them. */
bool leaf_take_apart(const void *page, struct leaf_form *form);
/* May read a word past the numbers. */
void leaf_put_together(const char *numbers, const char *text, void *page);
