#include "base/plain_locale.h"

#include <locale.h>
#include <pthread.h>

static locale_t plain;

static void create_plain(void) { plain = newlocale(LC_ALL_MASK, "C", NULL); }

void plain_locale_adopt(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, create_plain);
    uselocale(plain);
}
