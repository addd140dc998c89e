/* machine.h: what the machine has, or the container's share of it if that is less. */
#pragma once

#include <stdint.h>

int64_t machine_memory_bytes(void);
/* At least one. A part of a processor counts as a whole one. */
int64_t machine_processor_count(void);
