// Numbers to and from text, whatever the locale.
#ifndef HM_BASE_NUMBER_H
#define HM_BASE_NUMBER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Whole numbers up to this pass through a double unchanged.
#define HM_MAX_WHOLE 9007199254740991.0

// Parses a decimal number, "nan" or "inf", and returns false unless that is the whole text. The decimal mark is a point
// or a comma. The result is correctly rounded. After a failure the value means nothing.
bool hm_parse_number(const char *text, double *value);

// Parses a number up to HM_MAX_WHOLE that is written with digits alone. For other text it returns false and gives 0.
bool hm_parse_whole(const char *text, uint64_t *value);

// Parses exactly `count` finite numbers, with one character of `separators` between each two and any blanks around
// them. After a failure some values may have been written.
bool hm_parse_list(const char *text, const char *separators, double *values, size_t count);

typedef struct hm_number_text {
    char text[32];
} hm_number_text;

// Short text that reads back as the very same finite number.
hm_number_text hm_format_number(double value);

#endif
