(function_item name: (_) @name) @function
(closure_expression) @function
((attribute_item) @marks_test (#match? @marks_test "^#.([a-z_]+::)*(test|rstest|test_case|quickcheck|wasm_bindgen_test)[^a-z_]"))
(mod_item name: (_) @name body: (_)) @group

((macro_invocation macro: (_) @_name) @assertion (#match? @_name "(^|::)(debug_|prop_)?assert(_eq|_ne|_matches)?$"))
((macro_invocation macro: (_) @_name) @assertion.opaque (#match? @_name "assert|expect|check|ensure"))
((call_expression function: [(identifier) @_name (field_expression field: (_) @_name) (scoped_identifier name: (_) @_name)]) @assertion.opaque
  (#match? @_name "^(assert|check|verify|expect|unwrap(_err)?$)"))
((macro_invocation macro: (_) @_name) @failure (#any-of? @_name "panic" "unreachable"))

((attribute_item) @skip (#match? @skip "^#.ignore"))
((attribute_item (attribute arguments: (_) @condition)) @skip (#match? @skip "^#.cfg_attr.*ignore"))
((attribute_item) @uncollected (#match? @uncollected "^#.cfg[(](all[(]test, *)?(any[(][)]|FALSE|false|never|ignore|not[(]test[)])"))
((attribute_item) @expected_failure (#match? @expected_failure "^#.should_panic(.$|.*assertion)"))

(return_expression) @exit
(if_expression condition: (_) @condition consequence: (_) @branch)
[(else_clause) (match_arm)] @branch
(let_declaration alternative: (_) @branch)
(for_expression value: (_) @condition body: (_) @passage)
((call_expression function: (_) @_callee arguments: (_) @swallowed) (#match? @_callee "catch_unwind$"))
(let_declaration pattern: (identifier) @name value: (_) @value) @binding
(use_declaration) @import

((macro_invocation macro: (_) @strength.exact) (#match? @strength.exact "_eq$|snapshot$"))
((macro_invocation macro: (_) @strength.partial) (#match? @strength.partial "assert_(matches|contains)$"))
((macro_invocation macro: (_) @strength.presence) (#match? @strength.presence "assert_ne$"))
; A macro's arguments are only tokens.
((token_tree (identifier) @strength.presence) (#any-of? @strength.presence "is_ok" "is_some"))
((token_tree (identifier) @strength.loose) (#any-of? @strength.loose "len" "abs" "any"))
