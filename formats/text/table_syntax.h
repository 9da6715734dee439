// The syntax of a single line of a table: delimiters, quotes, comments and headings.
#ifndef HM_FORMATS_TEXT_TABLE_SYNTAX_H
#define HM_FORMATS_TEXT_TABLE_SYNTAX_H

#include <stdbool.h>
#include <stddef.h>

enum { HM_MAX_COLUMNS = 256, HM_HEADING_BYTES = 24 };

// The possible delimiters, in the order of preference. The blank stands for any run of blanks and tabs.
#define HM_TABLE_DELIMITERS ";|\t, "

// A column's heading, in lower case and without blanks or any of _ . - # /. "Node name" gives the name "nodename".
typedef struct hm_heading {
    char name[HM_HEADING_BYTES];
    char unit[HM_HEADING_BYTES]; // Empty if the heading has none.
} hm_heading;

// Replaces the no-break spaces in a line, in UTF-8 or a Western code page, by plain ones.
void hm_replace_no_break_spaces(char *line);

// The length of the indent and the mark, which is #, % or //, that a comment begins with. It is 0 for any other line.
size_t hm_comment_mark_length(const char *line);

// Whether a quoted field is still open at the end of a line, given whether one was open at its start.
bool hm_ends_inside_quotes(const char *line, bool starts_inside_quotes);

// Cuts a line in place into fields, without their quotes and the blanks around them. Empty fields at the end are not
// counted. Returns false if there are more than HM_MAX_COLUMNS.
bool hm_split_fields(char *line, char delimiter, char *fields[HM_MAX_COLUMNS], int *count);

// Reads a heading, whose unit may be in brackets, as in "X [mm]", or follow an axis and an underscore, as in "x_mm".
hm_heading hm_parse_heading(const char *text);

#endif
