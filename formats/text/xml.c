// Builds the tree from expat's events.
#include "formats/text/xml.h"

#include <ctype.h>
#include <expat.h>
#include <math.h>
#include <string.h>

#include "base/number.h"
#include "formats/io/input.h"

typedef struct builder {
    XML_Parser parser;
    hm_xml *root, *open;
    int depth;
    const char *refusal;
} builder;

static void refuse(builder *job, const char *cause) {
    job->refusal = job->refusal ? job->refusal : cause;
    XML_StopParser(job->parser, XML_FALSE);
}

static bool copy_names(hm_xml *element, const char *name, const char **attributes) {
    size_t count = 0;
    while (attributes[count]) {
        count++;
    }
    element->name = strdup(name);
    element->attributes = calloc(count + 1, sizeof(char *));
    bool copied = element->name && element->attributes;
    for (size_t i = 0; i < count && copied; i++) {
        element->attributes[i] = strdup(attributes[i]);
        copied = element->attributes[i] != NULL;
    }
    return copied;
}

static void start_element(void *user, const char *name, const char **attributes) {
    builder *job = user;
    hm_xml *element = job->refusal || job->depth == HM_MAX_XML_DEPTH ? NULL : calloc(1, sizeof *element);
    if (!element) {
        refuse(job, job->depth == HM_MAX_XML_DEPTH ? "it is nested too deeply" : "there is no memory for it");
        return;
    }
    element->line = XML_GetCurrentLineNumber(job->parser);
    element->parent = job->open;
    if (job->open) {
        *(job->open->child ? &job->open->last_child->next : &job->open->child) = element;
        job->open->last_child = element;
    } else {
        job->root = element;
    }
    job->open = element;
    job->depth++;
    if (!copy_names(element, name, attributes)) {
        refuse(job, "there is no memory for it");
    }
}

static void add_text(void *user, const char *text, int length) {
    builder *job = user;
    hm_bytes *bytes = &job->open->text;
    for (int i = 0; i < length && !job->refusal; i++) {
        if ((bytes->count > 0 || !isspace((unsigned char)text[i])) && !hm_array_push(bytes, text[i])) {
            refuse(job, "there is no memory for it");
        }
    }
}

static void end_element(void *user, const char *name) {
    (void)name;
    builder *job = user;
    if (job->refusal) {
        return;
    }
    hm_bytes *bytes = &job->open->text;
    while (bytes->count > 0 && isspace((unsigned char)bytes->items[bytes->count - 1])) {
        bytes->count--;
    }
    if (bytes->count > 0 && !hm_array_push(bytes, '\0')) {
        refuse(job, "there is no memory for it");
    }
    job->open = job->open->parent;
    job->depth--;
}

static void start_doctype(void *user, const char *name, const char *system, const char *public, int has_subset) {
    (void)name;
    (void)system;
    (void)public;
    if (has_subset) {
        refuse(user, "it defines entities of its own");
    }
}

hm_status hm_xml_parse(const char *text, size_t size, bool is_utf8, hm_xml **root, hm_error *error) {
    if (size > HM_MAX_XML_BYTES) {
        return hm_fail(error, HM_ERROR_LIMIT, "its XML is larger than the limit of %d bytes", HM_MAX_XML_BYTES);
    }
    builder job = {.parser = XML_ParserCreate(is_utf8 ? "UTF-8" : NULL)};
    if (!job.parser) {
        return hm_fail_memory(error);
    }
    XML_SetUserData(job.parser, &job);
    XML_SetElementHandler(job.parser, start_element, end_element);
    XML_SetCharacterDataHandler(job.parser, add_text);
    XML_SetStartDoctypeDeclHandler(job.parser, start_doctype);
    hm_status status = HM_OK;
    if (XML_Parse(job.parser, text, (int)size, true) != XML_STATUS_OK) {
        status = hm_fail_input(error, "its XML cannot be read at line %lu: %s", XML_GetCurrentLineNumber(job.parser),
                               job.refusal ? job.refusal : XML_ErrorString(XML_GetErrorCode(job.parser)));
        hm_xml_destroy(job.root);
    } else {
        *root = job.root;
    }
    XML_ParserFree(job.parser);
    return status;
}

hm_status hm_xml_read(const char *path, hm_xml **root, hm_error *error) {
    hm_bytes text = {0};
    hm_status status = hm_read_text_file(path, HM_MAX_XML_BYTES, &text, error);
    if (status == HM_OK) {
        // Editors leave blank lines above the declaration, where XML allows none.
        const size_t blanks = strspn(text.items, " \t\r\n");
        status = hm_xml_parse(text.items + blanks, text.count - blanks, true, root, error);
    }
    hm_array_free(&text);
    return status;
}

void hm_xml_destroy(hm_xml *root) {
    for (hm_xml *next = NULL; root; root = next) {
        next = root->next;
        hm_xml_destroy(root->child);
        for (size_t i = 0; root->attributes && root->attributes[i]; i++) {
            free(root->attributes[i]);
        }
        free(root->attributes);
        free(root->name);
        hm_array_free(&root->text);
        free(root);
    }
}

const hm_xml *hm_xml_child(const hm_xml *element, const char *name) {
    const hm_xml *child = element ? element->child : NULL;
    while (child && strcmp(child->name, name) != 0) {
        child = child->next;
    }
    return child;
}

const char *hm_xml_attribute(const hm_xml *element, const char *name) {
    for (size_t i = 0; element && element->attributes[i]; i += 2) {
        if (strcmp(element->attributes[i], name) == 0) {
            return element->attributes[i + 1];
        }
    }
    return NULL;
}

const char *hm_xml_text(const hm_xml *element) {
    if (!element) {
        return NULL;
    }
    return element->text.count > 0 ? element->text.items : "";
}

hm_status hm_xml_numbers(const hm_xml *element, double *values, size_t count, hm_error *error) {
    const char *text = hm_xml_text(element);
    if (text && *text && !hm_parse_list(text, " \t\r\n", values, count)) {
        return hm_fail_input(error, "line %lu of its XML: <%.40s> must hold %zu number%s", element->line, element->name,
                             count, count == 1 ? "" : "s");
    }
    return HM_OK;
}
