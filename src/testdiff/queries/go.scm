[(function_declaration name: (_) @name) (method_declaration name: (_) @name)] @function
(func_literal) @function
([(function_declaration name: (_) @name) (method_declaration name: (_) @name)] @test
  (#match? @name "^(Test|Fuzz)([^a-z]|$)") (#not-eq? @name "TestMain"))

((call_expression function: (selector_expression) @_callee) @assertion
  (#match? @_callee "^(assert|require|is|s|suite)[.]([A-Za-z]+[(][)][.])?(Not?)?(Equal|Exactly|True|False|Nil|Err|Contains|Len|Empty|Zero|Greater|Less|In|Is|JSON|Regexp|Panics|Same|Elements|Subset)[A-Za-z]*$|^(g[.])?Expect[(]"))
((expression_statement (call_expression function: (_) @_callee arguments: (_) @_arguments) @assertion.opaque)
  (#match? @_arguments "^[(][ \t\n]*t[,)]") (#not-match? @_callee "^t[.]"))
((call_expression function: (selector_expression) @_callee) @failure (#match? @_callee "^tb?[.](Errorf?|Fatalf?|Fail(Now)?)$"))

((call_expression function: (selector_expression) @_callee) @skip (#match? @_callee "^(t|s[.]T[(][)])[.]Skip(f|Now)?$"))
((comment) @uncollected (#match? @uncollected "^//go:build +(ignore|never|skip|false|disabled|off)"))

(return_statement) @exit
(if_statement condition: (_) @condition consequence: (_) @branch)
(if_statement alternative: (block) @branch)
[(expression_case) (default_case) (type_case) (communication_case)] @branch
(for_statement body: (_) @passage)
(short_var_declaration left: (expression_list . (identifier) @name .) right: (_) @value) @binding
(assignment_statement left: (expression_list . (identifier) @name .) operator: "=" right: (_) @value) @binding
(import_declaration) @import

((call_expression function: (_) @strength.exact)
  (#match? @strength.exact "(^|[.])((Deep|assert|check|require)?Equal(Values|Error)?|Exactly|Same|Nil|(JSON|YAML)Eq)f?$"))
((call_expression function: (_) @strength.partial)
  (#match? @strength.partial "^(assert|require|is|s|suite)[.].*(Contains|Match|Greater|Less|Regexp|Subset|InDelta)[A-Za-z]*$"))
((call_expression function: (_) @strength.presence)
  (#match? @strength.presence "^(assert|require|is|s|suite)[.]([A-Za-z]+[(][)][.])?(Not?[A-Z][A-Za-z]*|IsType)$|[.](NotTo|ToNot|ShouldNot)$"))
((binary_expression left: (identifier) @_name right: (nil)) @strength.presence (#eq? @_name "err"))
((call_expression function: (identifier) @strength.loose) (#eq? @strength.loose "len"))
