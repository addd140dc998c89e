/* record.c: comparisons of whole records, by value and by representation. */
#include "types/record.h"

#include "functions/custom_order.h"
#include "functions/ordering.h"

static int image_order(struct call *call, const union datum *args) {
    return record_compare_images(call->query, args[0], args[1]);
}
CUSTOM_ORDER_TEST(image_eq, image_order, ==)
CUSTOM_ORDER_TEST(image_ne, image_order, !=)
CUSTOM_ORDER_INEQUALITIES(image, image_order)

FUNC_TABLE(record){
    FUNC_COMPARISONS("record_", "record", "record"),
    {"btrecordcmp(record, record) int4", ordering_compare},
    {"record_image_eq(record, record) bool", image_eq, .op = "*="},
    {"record_image_ne(record, record) bool", image_ne, .op = "*<>"},
    {"record_image_lt(record, record) bool", image_lt, .op = "*<"},
    {"record_image_le(record, record) bool", image_le, .op = "*<="},
    {"record_image_gt(record, record) bool", image_gt, .op = "*>"},
    {"record_image_ge(record, record) bool", image_ge, .op = "*>="},
    {"btrecordimagecmp(record, record) int4", image_cmp},
    {0},
};
