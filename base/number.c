// An exact short cut for ordinary numbers, and the C library for the rest.
#include "base/number.h"

#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static locale_t plain_locale;

static void make_plain_locale(void) {
    plain_locale = newlocale(LC_ALL_MASK, "C", (locale_t)0);
}

static locale_t c_locale(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_plain_locale);
    return plain_locale;
}

static bool parse_in_full(const char *text, double *value) {
    char copy[400];
    // The typographic minus sign comes from word processors and some spreadsheets.
    const bool minus_sign = strncmp(text, "\xE2\x88\x92", 3) == 0;
    const int length = snprintf(copy, sizeof copy, "%s%s", minus_sign ? "-" : "", text + (minus_sign ? 3 : 0));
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
    // Up to 15 digits and such a power of ten are both exact, so their quotient is correctly rounded.
    static const double powers[] = {1e0, 1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};
    const char *at = text + (*text == '-' || *text == '+');
    int64_t digits = 0;
    int count = 0, whole = -1;
    for (; *at && count < 16; at++) {
        if (*at >= '0' && *at <= '9') {
            digits = digits * 10 + (*at - '0');
            count++;
        } else if ((*at == '.' || *at == ',') && whole < 0) {
            whole = count;
        } else {
            break;
        }
    }
    if (*at || count == 0 || count > 15) {
        return parse_in_full(text, value);
    }
    const double magnitude = (double)digits / powers[whole < 0 ? 0 : count - whole];
    *value = *text == '-' ? -magnitude : magnitude;
    return true;
}

bool hm_parse_whole(const char *text, uint64_t *value) {
    double number = 0;
    const bool is_whole = !text[strspn(text, "0123456789")] && hm_parse_number(text, &number) && number <= HM_MAX_WHOLE;
    *value = is_whole ? (uint64_t)number : 0;
    return is_whole;
}

bool hm_parse_list(const char *text, const char *separators, double *values, size_t count) {
    for (size_t i = 0; i < count; i++) {
        char word[64];
        text += strspn(text, " \t\r\n");
        size_t length = strcspn(text, separators);
        const char *next = text + length;
        while (length > 0 && text[length - 1] == ' ') {
            length--;
        }
        if (length >= sizeof word || (*next == '\0') != (i + 1 == count)) {
            return false;
        }
        memcpy(word, text, length);
        word[length] = '\0';
        if (!hm_parse_number(word, &values[i]) || !isfinite(values[i])) {
            return false;
        }
        text = next + 1;
    }
    return true;
}

hm_number_text hm_format_number(double value) {
    hm_number_text number;
    const locale_t before = uselocale(c_locale());
    for (int digits = 15; digits <= 17; digits++) {
        const bool whole = fabs(value) <= HM_MAX_WHOLE && value == floor(value);
        snprintf(number.text, sizeof number.text, "%.*g", whole ? 17 : digits, value);
        if (strtod(number.text, NULL) == value) {
            break;
        }
    }
    uselocale(before);
    return number;
}
