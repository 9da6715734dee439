// An exact short cut for ordinary numbers, and the C library for the rest.
#include "base/number.h"

#include <float.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

// An integer of up to this many digits, and ten to this power, are both exact in a double.
enum { EXACT_DIGITS = 15 };

// U+2212, which comes from word processors and some spreadsheets.
static const char typographic_minus[] = "\xE2\x88\x92";

static locale_t plain_locale;

static void make_plain_locale(void) {
    plain_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

static locale_t c_locale(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_plain_locale);
    return plain_locale;
}

static bool parse_with_strtod(const char *text, double *value) {
    const char *sign = "";
    if (strncmp(text, typographic_minus, strlen(typographic_minus)) == 0) {
        sign = "-";
        text += strlen(typographic_minus);
    }

    // The copy has room for the largest double without an exponent. strtod would take blanks and hexadecimal too.
    char copy[400];
    const int length = snprintf(copy, sizeof copy, "%s%s", sign, text);
    if (length == 0 || (size_t)length >= sizeof copy || strpbrk(copy, "xX \t")) {
        return false;
    }

    char *comma = strchr(copy, ',');
    if (comma) {
        *comma = '.';
    }

    char *end = NULL;
    *value = strtod_l(copy, &end, c_locale());
    return *end == '\0';
}

bool hm_parse_number(const char *text, double *value) {
    static const double powers_of_ten[EXACT_DIGITS + 1] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                           1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

    const bool has_sign = *text == '-' || *text == '+';
    const char *at = has_sign ? text + 1 : text;
    int64_t mantissa = 0;
    int digits = 0;
    int digits_before_mark = -1;
    for (; *at && digits <= EXACT_DIGITS; at++) {
        if (*at >= '0' && *at <= '9') {
            mantissa = mantissa * 10 + (*at - '0');
            digits++;
        } else if ((*at == '.' || *at == ',') && digits_before_mark < 0) {
            digits_before_mark = digits;
        } else {
            break;
        }
    }
    if (*at || digits == 0 || digits > EXACT_DIGITS) {
        return parse_with_strtod(text, value);
    }

    // Both operands are exact, so their quotient is correctly rounded.
    const int decimals = digits_before_mark < 0 ? 0 : digits - digits_before_mark;
    const double magnitude = (double)mantissa / powers_of_ten[decimals];
    *value = *text == '-' ? -magnitude : magnitude;
    return true;
}

bool hm_parse_whole(const char *text, uint64_t *value) {
    *value = 0;

    const bool has_only_digits = text[strspn(text, "0123456789")] == '\0';
    double number = 0;
    if (!has_only_digits || !hm_parse_number(text, &number) || number > HM_MAX_WHOLE) {
        return false;
    }

    *value = (uint64_t)number;
    return true;
}

// Parses a finite number from text that does not end in a zero, and may end in blanks.
static bool parse_list_item(const char *text, size_t length, double *value) {
    while (length > 0 && text[length - 1] == ' ') {
        length--;
    }

    char word[64];
    if (length >= sizeof word) {
        return false;
    }
    memcpy(word, text, length);
    word[length] = '\0';
    return hm_parse_number(word, value) && isfinite(*value);
}

bool hm_parse_list(const char *text, const char *separators, double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        text += strspn(text, " \t\r\n");
        const size_t length = strcspn(text, separators);
        const bool ends_text = text[length] == '\0';
        const bool is_last = i + 1 == count;
        if (ends_text != is_last || !parse_list_item(text, length, &values[i])) {
            return false;
        }
        text += length + 1;
    }
    return true;
}

hm_number_text hm_format_number(double value) {
    // With the full precision, a whole number is never printed with an exponent.
    const bool is_whole = fabs(value) <= HM_MAX_WHOLE && value == floor(value);
    const int fewest_digits = is_whole ? DBL_DECIMAL_DIG : EXACT_DIGITS;

    hm_number_text number;
    const locale_t callers_locale = uselocale(c_locale());
    for (int digits = fewest_digits; digits <= DBL_DECIMAL_DIG; digits++) {
        snprintf(number.text, sizeof number.text, "%.*g", digits, value);
        if (strtod(number.text, NULL) == value) {
            break;
        }
    }
    uselocale(callers_locale);
    return number;
}
