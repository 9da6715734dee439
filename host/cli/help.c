// Lists the commands, and prints help from the table of settings.
#include "host/cli/help.h"

#include "base/names.h"

// The column at which a flag's help begins, and the least room that is left before it.
enum { HELP_COLUMN = 29, HELP_GAP = 2 };

// In the order of the overview.
static const hm_command *const commands[] = {
    &hm_info_command,     &hm_map_command,        &hm_convert_command,  &hm_query_command,     &hm_compare_command,
    &hm_report_command,   &hm_inspect_command,    &hm_register_command, &hm_calibrate_command, &hm_plan_command,
    &hm_next_command,     &hm_similarity_command, &hm_route_command,    &hm_grasp_command,     &hm_serve_command,
    &hm_keygen_command,   &hm_backup_command,     &hm_check_command,    &hm_repair_command,    &hm_replay_command,
    &hm_simulate_command, &hm_rehearse_command,   &hm_ask_command,      &hm_doctor_command};

void hm_print_overview(FILE *to) {
    fputs("hallmap keeps a factory hall's 3D map true.\n\nUsage: hallmap COMMAND [OPERANDS] [FLAGS]\n\n", to);
    for (size_t i = 0; i < HM_COUNT_OF(commands); i++) {
        fprintf(to, "  %-10s %s\n", commands[i]->name, commands[i]->summary);
    }
    fputs("\nExample:\n  hallmap map scans/*.pcd -o today.h5\n  hallmap compare yesterday.h5 today.h5\n\n"
          "`hallmap COMMAND --help` lists a command's flags, and `hallmap --version` gives the version.\n",
          to);
}

hm_status hm_find_command(const char *name, const hm_command **command, hm_error *error) {
    const char *names[HM_COUNT_OF(commands)];
    for (size_t i = 0; i < HM_COUNT_OF(commands); i++) {
        names[i] = commands[i]->name;
    }

    const int index = hm_find_name(name, names, HM_COUNT_OF(names));
    if (index >= 0) {
        *command = commands[index];
        return HM_OK;
    }
    if (name[0] == '-') {
        return hm_fail_input(error, "the command comes first, and flags such as %.60s after it", name);
    }
    return hm_fail_input(error, "there is no command \"%.60s\"; did you mean \"%s\"?", name,
                         hm_nearest_name(name, names, HM_COUNT_OF(names)));
}

// Returns null where the setting has no default.
static const char *default_in_words(const hm_command *command, hm_setting_id id) {
    if (id == HM_SET_RESOLUTION && command->bit & (HM_FOR_COMPARE | HM_FOR_REPORT)) {
        return "that of the coarser map; for clouds it follows their ray spacing";
    }
    return hm_setting_table[id].default_text;
}

static void print_flag(const hm_command *command, hm_setting_id id) {
    const hm_setting *setting = &hm_setting_table[id];
    int column = printf("  --%s %s", hm_flag_name(id).text, setting->value_name);
    if (column + HELP_GAP > HELP_COLUMN) {
        putchar('\n');
        column = 0;
    }
    printf("%*s%s", HELP_COLUMN - column, "", setting->help);

    const char *default_text = default_in_words(command, id);
    if (default_text) {
        printf(" (default %s)", default_text);
    }
    putchar('\n');
}

void hm_print_help(const hm_command *command) {
    printf("%s.\n\nUsage: hallmap %s %s%s[FLAGS]\n\n", command->summary, command->name, command->operands,
           *command->operands ? " " : "");
    for (hm_setting_id id = 0; id < HM_SETTINGS; id++) {
        if (hm_setting_table[id].commands & command->bit) {
            print_flag(command, id);
        }
    }
    printf("\nExample:\n  hallmap %s %s\n", command->name, command->example);
}
