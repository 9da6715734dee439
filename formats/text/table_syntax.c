// Takes single lines of a table apart.
#include "formats/text/table_syntax.h"

#include <ctype.h>
#include <string.h>

// A no-break space is the byte A0 in a Western code page, and the bytes C2 A0 in UTF-8.
static const char no_break_space = '\xA0', no_break_space_lead = '\xC2';

enum { NON_ASCII_BIT = 0x80 };

void hm_replace_no_break_spaces(char *line) {
    for (char *at = strchr(line, no_break_space); at; at = strchr(at + 1, no_break_space)) {
        if (at > line && at[-1] == no_break_space_lead) {
            at[-1] = ' ';
            at[0] = ' ';
        } else if (at == line || !(at[-1] & NON_ASCII_BIT)) {
            // After any other byte beyond ASCII, it may be part of another UTF-8 character.
            at[0] = ' ';
        }
    }
}

// A spreadsheet's errors, such as #DIV/0!, #NAME?, #N/A and the German #NV, stand where a number was.
static bool is_spreadsheet_error(const char *word) {
    const size_t length = strcspn(word, HM_TABLE_DELIMITERS);
    if (length < strlen("#NV")) {
        return false;
    }
    return word[length - 1] == '!' || word[length - 1] == '?' || strncmp(word, "#N/A", strlen("#N/A")) == 0 ||
           strncmp(word, "#NV", length) == 0;
}

size_t hm_comment_mark_length(const char *line) {
    const size_t indent = strspn(line, " \t");
    const char *word = line + indent;
    if (word[0] == '%' || (word[0] == '#' && !is_spreadsheet_error(word))) {
        return indent + 1;
    }
    if (word[0] == '/' && word[1] == '/') {
        return indent + 2;
    }
    return 0;
}

bool hm_ends_inside_quotes(const char *line, bool starts_inside_quotes) {
    bool is_quoted = starts_inside_quotes;
    for (const char *quote = strchr(line, '"'); quote; quote = strchr(quote + 1, '"')) {
        if (!is_quoted) {
            // A quote opens a field only at its start. Elsewhere it may stand for inches.
            is_quoted = quote == line || strchr(HM_TABLE_DELIMITERS, quote[-1]);
        } else if (quote[1] == '"') {
            quote++; // A doubled quote stands for itself.
        } else {
            is_quoted = false;
        }
    }
    return is_quoted;
}

static bool is_delimiter(char letter, char delimiter) {
    return letter == delimiter || (delimiter == ' ' && letter == '\t');
}

// Cuts one field off the line, and unquotes it in place. Returns the rest of the line, or null after the last field.
static char *cut_field(char *line, char delimiter, char **field) {
    char *from = line + strspn(line, delimiter == '\t' ? " " : " \t");
    char *to = from;
    *field = from;

    bool is_quoted = *from == '"';
    if (is_quoted) {
        from++;
    }
    for (; *from && (is_quoted || !is_delimiter(*from, delimiter)); from++) {
        if (!is_quoted || *from != '"') {
            *to++ = *from;
        } else if (from[1] == '"') {
            *to++ = '"';
            from++;
        } else {
            is_quoted = false;
        }
    }
    char *rest = *from ? from + 1 : NULL;

    while (to > *field && isblank((unsigned char)to[-1])) {
        to--;
    }
    *to = '\0';
    return rest;
}

bool hm_split_fields(char *line, char delimiter, char *fields[HM_MAX_COLUMNS], int *count) {
    int stored = 0;
    *count = 0;
    while (line) {
        char *field = NULL;
        line = cut_field(line, delimiter, &field);
        if (stored < HM_MAX_COLUMNS) {
            fields[stored++] = field;
        } else if (*field) {
            return false;
        }
        if (*field) {
            *count = stored;
        }
    }
    return true;
}

// Copies the first `length` bytes of the text in the form that hm_heading describes, as far as they fit.
static void normalise_word(const char *text, size_t length, char word[HM_HEADING_BYTES]) {
    size_t count = 0;
    for (size_t i = 0; i < length && count + 1 < HM_HEADING_BYTES; i++) {
        if (!strchr(" _.-#/", text[i])) {
            word[count++] = (char)tolower((unsigned char)text[i]);
        }
    }
    word[count] = '\0';
}

hm_heading hm_parse_heading(const char *text) {
    size_t name_length = strcspn(text, "[(");
    const bool has_bracket = text[name_length] != '\0';
    if (!has_bracket && name_length > strlen("x_") && strchr("xyzXYZ", text[0]) && text[1] == '_') {
        name_length = 1;
    }
    const char *unit = text[name_length] ? text + name_length + 1 : "";

    hm_heading heading = {0};
    normalise_word(text, name_length, heading.name);
    normalise_word(unit, strcspn(unit, "])"), heading.unit);
    return heading;
}
