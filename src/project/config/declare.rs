//! The macro that makes `Config`, its defaults, its reader and its JSON Schema out of one list of options.
//!
//! serde's derive can't do this job: `Config` is flat while the file has sections, keys match in any letter case, and
//! an error names its line and the nearest key.

/// Each option is a doc comment, which becomes its description in the schema, and then
/// `"key": ValueType => pub field: FieldType = default;`
///
/// The fields under `derived` have no key. They start as their type's default, and `Config::parse` fills them.
macro_rules! declare_config {
    (
        $(
            $(#[doc = $section_docs:literal])*
            section $section:tt {
                $(
                    $(#[doc = $docs:literal])+
                    $key:literal: $value_type:expr => $visibility:vis $field:ident: $field_type:ty = $default:expr;
                )+
            }
        )+
        derived {
            $(
                $(#[doc = $derived_docs:literal])+
                $derived_visibility:vis $derived_field:ident: $derived_type:ty;
            )+
        }
    ) => {
        /// The configuration of one project.
        #[derive(Debug, Clone)]
        pub struct Config {
            $($($(#[doc = $docs])+ $visibility $field: $field_type,)+)+
            $($(#[doc = $derived_docs])+ $derived_visibility $derived_field: $derived_type,)+
        }

        impl Default for Config {
            fn default() -> Self {
                Self {
                    $($($field: $default,)+)+
                    $($derived_field: Default::default(),)+
                }
            }
        }

        impl Config {
            /// Each section's name and keys.
            const SECTIONS: &[(&str, &[&str])] = &[$(($section, &[$($key),+])),+];

            /// Sets each option that the file gives.
            fn read_options(&mut self, file: Section<'_>) -> Result<()> {
                $(
                    let section = file.section($section);
                    $(
                        if let Some(value) = $value_type.read(section, $key)? {
                            self.$field = value;
                        }
                    )+
                )+
                Ok(())
            }

            fn section_schemas() -> Vec<schema::SectionSchema> {
                let defaults = Self::default();
                vec![$(schema::SectionSchema {
                    name: $section,
                    docs: &[$($section_docs),*],
                    options: vec![$(($key, schema::option_schema(&[$($docs),+], &$value_type, &defaults.$field))),+],
                }),+]
            }
        }
    };
}

pub(super) use declare_config;
