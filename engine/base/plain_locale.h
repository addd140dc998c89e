/* plain_locale.h: the C library reads and prints numbers as the locale says, and a program that
 * embeds the engine may have set any. So each thread that runs queries opts out of it. */
#pragma once

void plain_locale_adopt(void);
