#include "storage/image.h"

#include <zstd.h>

#include "base/bytes.h"
#include "storage/leaf_form.h"
#include "storage/system.h"

enum {
    ZSTD_LEVEL = 3,
    MAX_IMAGE_BYTES = PAGE_BYTES - PAGE_BYTES / 64,
    LEAF_MARK = 0, /* no zstd frame begins with it */
    LEAF_HEAD_BYTES = 1 + sizeof(uint16_t),
};

/* NULL if there is none. */
static void *take_spare(_Atomic(void *) *spares) {
    void *context = NULL;
    for (int i = 0; i < IMAGE_SPARE_CONTEXTS && !context; i++) {
        context = atomic_exchange(&spares[i], NULL);
    }
    return context;
}

/* Returns one that there is no room for, or NULL. */
static void *leave_spare(_Atomic(void *) *spares, void *context) {
    for (int i = 0; i < IMAGE_SPARE_CONTEXTS && context; i++) {
        context = atomic_exchange(&spares[i], context);
    }
    return context;
}

void image_codec_free(struct image_codec *codec) {
    for (int i = 0; i < IMAGE_SPARE_CONTEXTS; i++) {
        ZSTD_freeCCtx(codec->compressors[i]);
        ZSTD_freeDCtx(codec->decompressors[i]);
    }
}

size_t image_compress(struct image_codec *codec, const void *page, char *image) {
    struct leaf_form form;
    struct slice rest = slice_of(page, PAGE_BYTES);
    size_t start = 0;
    if (leaf_take_apart(page, &form) && LEAF_HEAD_BYTES + form.number_bytes < MAX_IMAGE_BYTES) {
        image[0] = LEAF_MARK;
        store_u16(image + 1, (uint16_t)form.number_bytes);
        memcpy(image + LEAF_HEAD_BYTES, form.numbers, form.number_bytes);
        start = LEAF_HEAD_BYTES + form.number_bytes;
        rest = slice_of(form.text, form.text_bytes);
    }
    ZSTD_CCtx *context = take_spare(codec->compressors);
    if (!context && !(context = ZSTD_createCCtx())) {
        return 0;
    }
    size_t bytes = ZSTD_compressCCtx(context, image + start, MAX_IMAGE_BYTES - start, rest.data,
                                     rest.len, ZSTD_LEVEL);
    ZSTD_freeCCtx(leave_spare(codec->compressors, context));
    return ZSTD_isError(bytes) ? 0 : start + bytes;
}

enum status image_expand(struct image_codec *codec, struct slice image, void *page) {
    bool is_leaf = image.len > LEAF_HEAD_BYTES && image.data[0] == LEAF_MARK;
    size_t start = is_leaf ? LEAF_HEAD_BYTES + load_u16(image.data + 1) : 0;
    if (start + sizeof(uint64_t) > image.len) {
        return STATUS_CORRUPT;
    }
    ZSTD_DCtx *context = take_spare(codec->decompressors);
    if (!context && !(context = ZSTD_createDCtx())) {
        return memory_exhausted();
    }
    char text[PAGE_BYTES];
    size_t bytes = ZSTD_decompressDCtx(context, is_leaf ? text : page, PAGE_BYTES,
                                       image.data + start, image.len - start);
    ZSTD_freeDCtx(leave_spare(codec->decompressors, context));
    if (is_leaf ? ZSTD_isError(bytes) : bytes != PAGE_BYTES) {
        return STATUS_CORRUPT;
    }
    if (is_leaf) {
        leaf_put_together(image.data + LEAF_HEAD_BYTES, text, page);
    }
    return STATUS_OK;
}
