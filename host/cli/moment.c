// Reads an age, a date or a number of seconds.
#include "host/cli/moment.h"

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static bool parse_number(const char *text, double *seconds) {
    static const struct {
        const char *name;
        double seconds;
    } units[] = {{"s", 1}, {"m", 60}, {"h", 3600}, {"d", 86400}};

    char *unit = NULL;
    const double number = strtod(text, &unit);
    if (unit == text || !isfinite(number) || number < 0) {
        return false;
    }

    // An age of nothing would read as the year 1970.
    for (size_t i = 0; i < sizeof units / sizeof *units && number > 0; i++) {
        if (strcmp(unit, units[i].name) == 0) {
            *seconds = -number * units[i].seconds;
            return true;
        }
    }
    *seconds = number;
    return *unit == '\0';
}

static bool parse_date(const char *text, double *seconds) {
    struct tm date = {.tm_isdst = -1};
    const char *rest = strptime(text, "%Y-%m-%dT%H:%M", &date);
    if (rest && *rest == ':') {
        rest = strptime(rest, ":%S", &date);
    }
    if (!rest || (*rest && strcmp(rest, "Z") != 0)) {
        return false;
    }

    // A day that the month lacks is moved into the next.
    const int day = date.tm_mday;
    *seconds = (double)(*rest ? timegm(&date) : mktime(&date));
    return *seconds >= 0 && date.tm_mday == day;
}

hm_status hm_parse_moment(const char *text, double *seconds, hm_error *error) {
    if (parse_number(text, seconds) || parse_date(text, seconds)) {
        return HM_OK;
    }
    return hm_fail_input(
        error, "\"%.60s\" is no time; give an age such as 10m, a date such as 2026-03-01T14:30, or Unix seconds", text);
}
