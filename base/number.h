// Numbers to and from text, whatever the locale.
#ifndef HM_BASE_NUMBER_H
#define HM_BASE_NUMBER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Whole numbers up to this pass through a double unchanged.
#define HM_MAX_WHOLE 9007199254740991.0

// False unless the whole text is a decimal number, "nan" or "inf". The decimal mark is a point or a comma. The result
// is correctly rounded.
bool hm_parse_number(const char *text, double *value);

// Digits alone, up to HM_MAX_WHOLE.
bool hm_parse_whole(const char *text, uint64_t *value);

// Exactly `count` finite numbers, divided by one of the separators.
bool hm_parse_list(const char *text, const char *separators, double *values, size_t count);

typedef struct hm_number_text {
    char text[32];
} hm_number_text;

// Short text that reads back as the very same finite number.
hm_number_text hm_format_number(double value);

#endif
