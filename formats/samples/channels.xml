<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="channels" name="Four ion channels that open and shut" substanceUnits="item" extentUnits="item">
    <listOfFunctionDefinitions>
      <functionDefinition id="mass_action">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <lambda><bvar><ci>k</ci></bvar><bvar><ci>n</ci></bvar><apply><times/><ci>k</ci><ci>n</ci></apply></lambda>
        </math>
      </functionDefinition>
    </listOfFunctionDefinitions>
    <listOfCompartments>
      <compartment id="cell" size="2" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="Shut" compartment="cell" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Open" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="Ligand" compartment="cell" initialAmount="6" hasOnlySubstanceUnits="false" boundaryCondition="true" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="binding" value="0.5" constant="true"/>
      <parameter id="opening" constant="false"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="Shut">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><cn type="integer">4</cn></math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="opening">
        <math xmlns="http://www.w3.org/1998/Math/MathML"><apply><times/><ci>binding</ci><ci>Ligand</ci></apply></math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="gate" reversible="true">
        <listOfReactants>
          <speciesReference species="Shut" stoichiometry="1" constant="true"/>
          <speciesReference species="Ligand" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Open" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply><minus/>
              <apply><ci>mass_action</ci><ci>opening</ci><ci>Shut</ci></apply>
              <apply><ci>mass_action</ci><ci>closing</ci><ci>Open</ci></apply>
            </apply>
          </math>
          <listOfLocalParameters><localParameter id="closing" value="2.5"/></listOfLocalParameters>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
