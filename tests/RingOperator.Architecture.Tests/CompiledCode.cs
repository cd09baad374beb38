using ArchUnitNET.Loader;
using Mono.Cecil;

namespace RingOperator.Architecture.Tests;

/// <summary>
/// The namespaces of an assembly, and what each uses. ArchUnitNET gives the dependencies between types. It misses the types in
/// catch clauses and in the signatures of what is called, so the bodies of methods are also read with Cecil, down to the member.
/// </summary>
internal sealed class CompiledCode
{
    /// <param name="root">The namespace in which to count a program's top-level statements.</param>
    public CompiledCode(string path, string root)
    {
        using var module = ModuleDefinition.ReadModule(path);
        var homes = module.Types.Where(type => !IsCompilersOwn(type))
            .ToDictionary(type => type.FullName, type => type.Namespace is "" ? root : type.Namespace);
        var declarations = new ArchLoader().LoadFilteredDirectory(Path.GetDirectoryName(path), Path.GetFileName(path)).Build();

        var declared =
            from type in declarations.Types
            from dependency in type.Dependencies
            let used = dependency.Target
            where used is not ArchUnitNET.Domain.GenericParameter
            select (User: type.FullName.Split('+')[0], To: used.Namespace.FullName, Used: used.FullName);
        var inBodies =
            from type in module.GetTypes()
            from use in type.Methods.Where(method => method.HasBody).SelectMany(MembersIn).SelectMany(WithItsTypes)
            select (User: Outermost(type).FullName, To: Outermost(use).Namespace, Used: Describe(use));

        Namespaces = [.. homes.Values.Distinct()];
        References =
        [
            .. from use in declared.Union(inBodies)
               where homes.ContainsKey(use.User)
               select new Reference(homes[use.User], use.User, homes.GetValueOrDefault(use.Used, use.To), use.Used),
        ];
    }

    public IReadOnlyList<string> Namespaces { get; }

    public IReadOnlyList<Reference> References { get; }

    /// <summary>Such as anonymous types and the engines of generated regular expressions, which belong to no folder.</summary>
    private static bool IsCompilersOwn(TypeDefinition type) =>
        Project.Of(type.Namespace) is null && type.Name != "Program" && (type.Name.StartsWith('<') || IsMarkedGenerated(type));

    private static bool IsMarkedGenerated(TypeDefinition type) =>
        type.CustomAttributes.Any(mark => mark.AttributeType.Name is "CompilerGeneratedAttribute" or "GeneratedCodeAttribute");

    private static IEnumerable<MemberReference> MembersIn(MethodDefinition method) =>
    [
        .. method.Body.Instructions.Select(instruction => instruction.Operand).OfType<MemberReference>(),
        .. method.Body.Variables.Select(variable => variable.VariableType),
        .. method.Body.ExceptionHandlers.Select(handler => handler.CatchType).OfType<TypeReference>(),
        .. SignatureOf(method),
    ];

    private static IEnumerable<MemberReference> WithItsTypes(MemberReference member) => member switch
    {
        GenericParameter or FunctionPointerType => [],
        GenericInstanceType type => type.GenericArguments.Append(type.ElementType).SelectMany(WithItsTypes),
        TypeSpecification type => WithItsTypes(type.ElementType),
        GenericInstanceMethod method =>
            method.GenericArguments.Append<MemberReference>(method.ElementMethod).SelectMany(WithItsTypes),
        MethodReference method => SignatureOf(method).Append(method.DeclaringType).SelectMany(WithItsTypes).Append(method),
        FieldReference field => [field, .. WithItsTypes(field.FieldType), .. WithItsTypes(field.DeclaringType)],
        _ => [member],
    };

    private static IEnumerable<TypeReference> SignatureOf(MethodReference method) =>
        method.Parameters.Select(parameter => parameter.ParameterType).Append(method.ReturnType);

    private static TypeReference Outermost(MemberReference member) =>
        member.DeclaringType is { } outer ? Outermost(outer.GetElementType()) : (TypeReference)member;

    private static string Describe(MemberReference member) => member switch
    {
        MethodReference method => $"{method.DeclaringType.GetElementType()}::{method.Name}"
            + $"({string.Join(", ", method.Parameters.Select(parameter => parameter.ParameterType))})",
        FieldReference field => $"{field.DeclaringType.GetElementType()}::{field.Name}",
        _ => member.FullName,
    };
}
