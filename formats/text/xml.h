// A small XML document as a tree, through expat. Messages do not name the file.
#ifndef HM_FORMATS_TEXT_XML_H
#define HM_FORMATS_TEXT_XML_H

#include "base/array.h"
#include "base/error.h"

enum { HM_MAX_XML_BYTES = 1 << 27, HM_MAX_XML_DEPTH = 64 };

typedef struct hm_xml {
    char *name;
    char **attributes; // name, value, name, value, null
    hm_bytes text;
    unsigned long line;
    struct hm_xml *parent, *child, *last_child, *next;
} hm_xml;

// With `is_utf8`, whatever encoding the text declares is overruled. Entities of its own are refused.
hm_status hm_xml_parse(const char *text, size_t size, bool is_utf8, hm_xml **root, hm_error *error);
// A file in any encoding that hm_read_text_file takes.
hm_status hm_xml_read(const char *path, hm_xml **root, hm_error *error);
void hm_xml_destroy(hm_xml *root);

// These take a null element, and give null where there is nothing to give.
const hm_xml *hm_xml_child(const hm_xml *element, const char *name);
const char *hm_xml_attribute(const hm_xml *element, const char *name);
// Without the white space around it.
const char *hm_xml_text(const hm_xml *element);

// Exactly `count` finite numbers between white space. An absent or empty element leaves the values as they are.
hm_status hm_xml_numbers(const hm_xml *element, double *values, size_t count, hm_error *error);

#endif
