// Formats messages so that they are one line of valid UTF-8, whatever users' text they quote.
#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/names.h"

// Formats the variable arguments of the function in which it stands.
#define FORMAT_INTO(error, format)                                                                                     \
    do {                                                                                                               \
        va_list arguments;                                                                                             \
        va_start(arguments, format);                                                                                   \
        vsnprintf((error)->message, sizeof(error)->message, format, arguments);                                        \
        va_end(arguments);                                                                                             \
        hm_make_printable((error)->message);                                                                           \
    } while (0)

void hm_error_set(hm_error *error, const char *format, ...) {
    if (error) {
        FORMAT_INTO(error, format);
    }
}

void hm_error_set_system(hm_error *error, const char *format, ...) {
    char buffer[128];
    const char *cause = strerror_r(errno, buffer, sizeof buffer);

    hm_error action;
    FORMAT_INTO(&action, format);
    hm_error_set(error, "%s: %s", action.message, cause);
}

void hm_error_prefix(hm_error *error, const char *format, ...) {
    if (!error) {
        return;
    }

    const hm_error cause = *error;
    hm_error place;
    FORMAT_INTO(&place, format);
    hm_error_set(error, "%s: %s", place.message, cause.message);
}

void hm_warn(const hm_warnings *warnings, const char *format, ...) {
    if (!warnings || !warnings->warn) {
        return;
    }

    hm_error warning;
    FORMAT_INTO(&warning, format);
    warnings->warn(warnings->user, warning.message);
}
